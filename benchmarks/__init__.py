"""Measurements of speed, by `./run bench`, and of how often the verdict is right, by `verdicts`.

A benchmark is a function that yields rows. Each file of them lists its own in ``BENCHMARKS``, and
is itself listed in `__main__`. `timing` has what they share.
"""
