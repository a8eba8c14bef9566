"""Compiling a large network a piece of its horizon at a time. See docs/large-models.md."""
