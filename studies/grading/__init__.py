"""Another solver's results against the reference: `grade` and `assert_converges`.

`placement` sets a result's points into the body, `cells` integrates over its cells, `mesh_sizes`
estimates h, and `field` makes of these a field that the convergence study can measure. `portion`,
`exports` and `diagnosis` look for causes other than the solver's mathematics, the last with
the help of `material_axes`. `report` describes the outcome.

It may import `convergence`, `readers` and `describe`, and nothing of `fem`.
"""
