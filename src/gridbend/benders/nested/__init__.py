"""The parts of nested decomposition: node problems, their cuts, and the two passes."""
