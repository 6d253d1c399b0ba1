"""The objects behind ``sweep.polydisk``'s public names: one function at a time, for notebooks.

They check their arguments, and leave the numerical work to the batched code that sweeps use.
"""
