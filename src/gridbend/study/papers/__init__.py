"""One folder for each paper: its tables, figures, claims and extra steps.

Each is a study, as docs/study/extending.md describes it.
"""
