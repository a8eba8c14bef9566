"""One folder for each paper, with `Options` and `outputs`.

Its module `claims` has `PAPER`, `DIFFERENCES` and `claims(results, options)`.
"""
