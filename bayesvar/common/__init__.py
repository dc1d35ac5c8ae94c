"""Argument checks, memory limits, printing and workers."""
