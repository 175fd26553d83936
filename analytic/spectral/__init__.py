"""Spectral elements, for transients that have no series: k(T), radiation, or an h that varies.

    layout     where the panels lie
    grid       the discrete equations on them
    run        their integration in time, at one polynomial degree
    solution   runs at rising degrees, and the error estimate

Each imports only those above it. Besides `problem`, they import `numerics`, `stack`, `scopes` and
`reference`. They use no series, so they are an independent check on `transient`.
"""
