"""Which of several models the data favour, and results averaged over them."""
