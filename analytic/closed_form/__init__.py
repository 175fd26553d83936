"""The reference of a case that states its own solution, in `[exact]`.

`field` evaluates the closed form and its derivatives. It is trusted only once `continuity` has
found it bounded and unbroken, and `residuals` has found it to satisfy the case; `solution` then
serves it. Derivatives come from the expression's tree, so nothing here needs SymPy.
"""
