"""The reference for a sphere or a hemisphere whose data vary with the azimuth.

The field is a Fourier series in the azimuth. Each wave has an amplitude in r and theta, which is
found by Galerkin's method with piecewise polynomials of high degree. Spherical harmonics would
serve only where k_azimuthal = k_polar; this serves any ratio, and another one in each layer.

From the bottom up:

    body        the problem in the Kirchhoff variable, and the data that drive it
    space       the polynomials and the waves
    rings       samples round the axis that integrate a kink or a jump correctly
    survey      what the data ask of the waves and of the quadrature
    forms       the integrals of the weak form, and their diagonalisation
    polar       the modes along theta
    system      the direct solver for films that are uniform
    loads       the data, projected on a space
    rests       what that leaves out: any other film or gain, radiation, and unlike k(T)
    solver      the whole equations, by Newton's method
    history     the transient, as a polynomial of the steady solver
    stepping    the transient in steps, where a film or a gain varies with t
    field       a solution at any point
    level       one solve, and its heat rates
    refinement  the choice of the next space
    estimate    the error, from a coarser companion
    solution    the `Reference`
"""
