"""Numerical tools that know nothing of heat conduction.

    debye      expansions of the Bessel functions at high orders and arguments
    bessel     Bessel functions that neither overflow nor underflow
    legendre   Legendre polynomials, and fast transforms to and from them
    elements   piecewise polynomials of high degree
    bdf        a stiff integrator in time
    gmres      linear systems whose matrix is only applied
    roots      many bracketed roots at once
    points     finding the structure in a cloud of points

They import nothing else of `analytic`, and of `problem` only `arrays` and `smoothness.piecewise`.
"""
