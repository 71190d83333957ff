"""Obstacles in, distances and detour paths out."""
