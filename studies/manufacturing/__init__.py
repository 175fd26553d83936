"""Manufactured solutions: from a chosen field to the case that has it as its solution.

`entry` runs `derivation` in a process of its own. That turns expressions into SymPy's (`symbolic`),
lays the field through the layers (`stack`), derives the source and the `faces`, and writes them
out (`printing`). This package imports `problem` and `analytic`, and SymPy only in that process.
"""
