"""All that exists only for the compiler.

The modules here are plain Python. Only the folders `llvm` and `users` import Numba, and they are
loaded when something is first compiled.
"""
