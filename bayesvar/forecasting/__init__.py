"""Predictive distributions, and how well they do out of sample."""
