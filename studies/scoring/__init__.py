"""The suite: a solver's verdicts on a ladder of small cases, each of which adds one feature.

`ladder` reads the rungs from ../rungs, `trial` verifies a solver on one of them, and `guard` keeps
a crash or a hang to that one. `entry` runs them all, `scorecard` is the result and `report` its
page. `testing` makes a test for pytest. This package may import `verification`, `solvers` and all
that they may.
"""
