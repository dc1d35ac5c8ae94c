"""Laws of the errors."""
