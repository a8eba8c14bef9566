"""Compiling a large network a piece of its horizon at a time. See docs/use/large-models.md."""
