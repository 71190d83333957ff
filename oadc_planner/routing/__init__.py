"""Matrices in, visiting orders out."""
