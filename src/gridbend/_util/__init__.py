"""Errors, files and text: helpers that know nothing of optimisation."""
