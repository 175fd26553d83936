"""Reports as data, which the folder `reports` draws and writes.

`elements` are the tables, plots and maps, and `labels` name things; both import only `problem`.
The other modules make the sections that several reports share (`sections`, `fin`, `rates`), the
maps (`field`, `space`), `curves` and `tables` of a field at the places that `sampling` picks, the
report of `solve` (`summary`), and result.json (`record`). They may import `analytic`, `fem`,
`meshes` and `convergence`.
"""
