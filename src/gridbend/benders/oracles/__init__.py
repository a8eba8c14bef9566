"""Adaptive oracles (Mazzi et al.): bounds on many nodes' costs from exact solves of a few.

A node's operating cost `g(x, c)` is convex and non-increasing in its limits `x`, and concave and
non-decreasing in its prices `c`. Each oracle mixes the exact solves with weights that sum to one.
"""
