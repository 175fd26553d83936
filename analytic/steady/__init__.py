"""The steady series.

    ladder        the stack as a network of conductances, for all modes at once
    sources       what generation adds inside a shell
    field         a solved field: its terms, and the bounds on its error
    loading       the data of one moment, and the linear field that they drive
    flux_errors   the error of a field's flux
    rates         its heat rates, mode by mode
    conduction    both of those, for a solution
    series        the solution of a linear problem
    balance       the heat balances of faces and interfaces that are nonlinear
    newton        the solution of those

Each imports only those above it. Outside this package they import `expansion`, and what that may.
"""
