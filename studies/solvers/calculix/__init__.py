"""Input decks for CalculiX and Abaqus, and CalculiX as a solver.

`writer` puts a deck together: from the elements of `layout`, the time steps of `increments`, and
the cards of `materials` and `loads`. `dialects` has what differs between the two programs, `scope`
what a deck can hold and how accurately, and `solver` runs ccx. This package may import what
`solvers` may.
"""
