"""The papers' headline claims, judged from the cells.

A study's module here has `PAPER`, `DIFFERENCES` and `claims(results, options)`.
"""
