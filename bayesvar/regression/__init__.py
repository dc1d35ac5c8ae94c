"""The least-squares VAR and its bootstrap, on plain arrays."""
