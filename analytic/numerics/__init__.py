"""Special functions and piecewise polynomials."""
