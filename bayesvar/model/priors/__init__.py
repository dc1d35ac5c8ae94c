"""Priors for the coefficients."""
