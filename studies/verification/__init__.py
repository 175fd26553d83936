"""The reference against a solver that shellheat runs itself: `verify`.

`entry` is the function. `foreign` runs a solver whose results are graded, and `own` finite elements
in this process: `refining` decides how many meshes those solve on, `elements` samples their fields,
`time_order` keeps the errors in space and in time apart, and `report` and `fin_report` hold and
describe the outcome.

It may import `convergence`, `grading`, `readers`, `solvers`, `describe`, `fem` and `meshes`.
"""
