"""The structured interior point method. Start reading at `method.solve`.

Importing this package does not import Numba, which takes a moment.
"""
