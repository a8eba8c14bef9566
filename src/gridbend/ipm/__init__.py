"""An interior point method that works block by block. docs/methods/barrier.md derives it."""
