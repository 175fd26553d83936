"""The thesis, recomputed.

data          its cases, and the variations of them that are run
figure_list   what each of its figures shows
tables        the numbers that it prints
runs          solves each run, by the reference and by finite elements
figures       our figures
hypothesis    the problem that its numbers seem to solve
report        the whole

Nothing else in `studies` imports this package.
"""
