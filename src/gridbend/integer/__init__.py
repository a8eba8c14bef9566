"""Searches over integer plans: a branch-and-cut tree, and bees that share its cuts."""
