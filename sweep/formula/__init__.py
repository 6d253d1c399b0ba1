"""The formula language: one syntax tree, read in several arithmetics.

``tree`` and ``parser`` hold the syntax. ``evaluate`` walks a tree in double precision or in the
arithmetic of ``doubled``, ``precise`` or ``asymptotic``. ``factored`` reads it as a polynomial,
and ``modulus`` removes its phases.
"""
