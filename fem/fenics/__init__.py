"""The backend of dolfinx and PETSc: `assembly` has the forms, and `snes` Newton's method.

No other package imports those libraries, and here only `libraries` does. Of `fem`, this package may
import `forms`, `newton`, `ranks` and `space`.
"""
