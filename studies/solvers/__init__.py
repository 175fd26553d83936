"""Solvers that shellheat can run itself, behind one interface.

`base` is that interface, `run` the folder, files and processes of one solve, and `registry` the
solvers that have a name. This package may import `problem`, `meshes`, `fem`, `readers` and
`mpi`; it knows no reference and no verdict.
"""
