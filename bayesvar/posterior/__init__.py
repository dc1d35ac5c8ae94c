"""A fit, its ArviZ container and its file."""
