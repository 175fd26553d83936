"""Series of the form sum over m of u_m(r) Y_m(s), in any transverse basis.

    summation    their values at many points
    truncation   how many terms a point needs, and a bound on the rest
    filtering    a spectral filter, for series that a kink or a jump keeps from converging
    series       the reference solution that is made of such series

Besides `problem`, this package imports `numerics`, `bases`, `stack` and `reference`.
"""
