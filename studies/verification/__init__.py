"""The reference against a solver that shellheat runs itself: `verify`.

`entry` is the function; `refining` decides how many meshes to solve on; `elements` samples a
finite-element field; `time_order` keeps the errors in space and in time apart; and `report` and
`fin_report` hold and describe the outcome.

It may import `convergence`, `describe`, `fem` and `meshes`.
"""
