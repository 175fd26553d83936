"""One convergence study, for `verify`, `grade` and `assert_converges` alike.

A solver's result is a `sampled.SampledField`. `measure` holds it against the `exact` solution and
gives a `levels.Level`; `study.Study` collects those, and keeps the reference accurate enough; and
`verdict.judge` decides, from the orders, the `refinement` and the `limit` of the error.
`rates` adds the verdict on a solver's heat rates.

It may import `problem`, `analytic` and the data classes of `describe.elements`. It knows no solver
and no file format.
"""
