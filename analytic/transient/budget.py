"""The error budget of the transient series.

At each time, phi is a steady field plus a remainder of eigenfunctions. The error estimate is the
sum of the errors below. The tolerance in phi, which is that in T times the least f(T), is shared
between those that more terms can reduce:

    error                                          share   bounded in
    the steady field of that moment's data         0.5     steady.field
    what is left out of the remainder              0.4     cutoff
        transverse modes that have died out            0.3 of that
        rates above the cutoff                         0.6
        orders beyond those that are followed          the rest
    eigenfunctions that prove too small to keep    0.08    remainder

The last 0.02 is left for those that more terms cannot reduce:

    rounding, in amplitudes, rates and shifted fields      remainder
    the quadrature of an initial field with a curved break eigenbasis
    following the face data by polynomials in time         remainder
    on and near a face, its data beyond the last order     cutoff

The shares are a choice. Any that add up to less than 1 would do, for the estimate is made of the
errors that were reached, not of the shares. Where it is above the tolerance, there is a warning.
"""

STEADY_SHARE = 0.5
CUTOFF_SHARE = 0.4
PRUNING_SHARE = 0.08

# Of the cutoff's share
DEAD_MODES_SHARE = 0.3
HIGH_RATES_SHARE = 0.6

# A remainder that leaves out more than this share has run into the limits below.
EXHAUSTED_SHARE = CUTOFF_SHARE + PRUNING_SHARE + 0.01

# Where the caller has another method, the series gives way if it would miss both the tolerance and
# this share of the field's scale, which is what the spectral reference reaches with rough data.
USEFUL_SHARE_OF_SCALE = 1e-6

# Limits on time and memory. docs/limits.md states the first three.
MOST_EIGENFUNCTIONS = 40_000
MOST_PER_MODE = 4_000  # eigenfunctions of one transverse mode
MOST_SIZE = 2048  # the orders of transverse modes that are followed in time
MOST_SIZE_WITH_MOVING_BREAK = 512  # a moving kink converges slowly at any size
MOST_WORK = 5e5  # eigenfunctions, times the shells or panels on which each is computed


class OutOfReachError(Exception):
    """The problem has a series, but the limits on work or rounding error would spoil its sum."""
