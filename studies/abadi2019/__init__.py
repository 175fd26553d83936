"""The thesis, recomputed.

`data` holds its runs, figures and printed numbers, and `runs` solves each run both ways. `figures`,
`hypothesis` and `report` describe the outcome. Nothing else in `studies` imports this package.
"""
