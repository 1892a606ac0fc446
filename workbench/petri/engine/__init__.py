"""The compiled side of nets. Importing any module here imports numba.

A net becomes arrays that a few cached kernels interpret, so a new model compiles nothing.
"""
