"""Where given data have kinks and jumps, and how singular that makes the field.

`piecewise` deals with one function of one variable, and imports only `arrays`. The other modules
apply it to a whole `Problem`.
"""
