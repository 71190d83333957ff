"""Mission upload and monitoring."""
