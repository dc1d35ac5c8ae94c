"""Whether a model could have made the data."""
