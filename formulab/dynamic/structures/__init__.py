"""Tools for a user's own `InverseStructure`, which is a class that keeps an inverse up to date.

`contract.py` tests that it is right, on the random updates of `streams.py`. `meter.py` counts its operations.
"""
