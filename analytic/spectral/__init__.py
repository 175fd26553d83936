"""Spectral elements in one or two coordinates, for every problem that has no series.

    layout          where the panels lie
    grid            the nodes on them, and sums over the body and its faces
    jacobian        the linearised equations, and their sparse factorisation
    separable       a quicker factorisation, where they nearly separate
    stability       whether a small disturbance grows, and how fast
    storage         enthalpy and heat capacity
    equations       the heat balance of every node
    field           T on one grid at one moment: values, heat rates and checks
    steady          Newton's method, for a stable steady state
    transient       the integration in time
    estimate        the error, from the fields on successive grids
    flux_estimate   the same for the flux and the heat rates
    levels          the solutions on the last three grids
    solution        the steady and the transient reference, which raise the degree

Each imports only those above it. Besides `problem`, they import `numerics`, `stack`, `scopes` and
`reference`. They use no series, so they are an independent check on the series.

Throughout, r runs across the layers, s is the coordinate along them, and u is T less the reference
temperature.
"""
