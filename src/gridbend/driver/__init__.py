"""Runs a method on a compiled problem, and writes what it finds."""
