"""The functions in which a separable field is expanded: the sum over m of u_m(r) Y_m(s).

    transverse   what a basis Y_m has to provide
    constant     the basis of a field that depends on r alone
    legendre     Legendre polynomials, and their even and odd halves
    waves        sines and cosines: between two sides, or all round a cylinder
    radial       the equation of u_m in one shell, which knows Y_m only by its eigenvalue
    taylor       its solutions at many radii, from those at a few
    shapes       its solutions with given values on the shell's faces
    heaters      generation as a sum of products, which can be expanded like the data of a face
    sides        the conditions on a body's two sides, and the lift that takes their data
    choice       which basis a problem takes

A new basis is a subclass of `transverse.Basis`, and a line in `choice`.
This package imports `problem` and `numerics`.
"""
