"""The functions in which a separable field is expanded: the sum over m of u_m(r) Y_m(s).

    transverse   what a basis Y_m has to provide
    constant     the basis of a field that depends on r alone
    legendre     Legendre polynomials, and their even and odd halves
    choice       which basis a problem takes
    radial       the functions u_m of one shell, which depend on Y_m only through its eigenvalue

A new basis is a subclass of `transverse.Basis`, and a line in `choice`.
This package imports `problem` and `numerics`.
"""
