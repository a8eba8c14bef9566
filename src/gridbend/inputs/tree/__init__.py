"""Scenario trees over a PyPSA network: the file format, its checks, and each node's network."""
