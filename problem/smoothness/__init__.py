"""Where given data have kinks and jumps, and how singular that makes the field.

`piecewise` deals with one function of one variable, and imports only `arrays`. `roughness` applies it
to the data of a whole `Problem`. `corners` finds each `singularity` of the field, with the help of
`compatibility` where two faces meet and of `axis` on a sphere's axis; `probe` reads the data.
"""
