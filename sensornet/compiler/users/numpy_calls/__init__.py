"""Our own versions of NumPy's calls, for compiled code. `catalogue.py` says which is for which."""
