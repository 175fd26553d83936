"""What is wrong with a solver that fails, and what a pass is worth.

The reference is cheap, so both are found by solving changed cases. `inputs` lists what can be
scaled, and `slips` the usual mistakes in the model. `responses` tells how each change would show
in the error; `search` finds the changes to which the results converge, and `sensitivity` the
smallest that the meshes would expose. `result` offers these on every result with a verdict.

It may import `problem`, `analytic`, `convergence` and `describe.elements`.
"""
