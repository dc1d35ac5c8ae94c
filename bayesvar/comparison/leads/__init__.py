"""Whether the data have leads: the Bayes factor, and what else could explain it."""
