"""One folder for each paper: its tables, figures, claims and extra steps.

Each is a study, and so is `methods`, as docs/study/extending.md describes it.
"""
