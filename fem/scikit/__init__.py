"""The backend of scikit-fem and SciPy, which pip installs on every system.

`element` has the elements, `assembly` the forms, and `superlu` Newton's method. Of `fem`, this
package may import `forms`, `lagrange`, `newton` and `space`.
"""
