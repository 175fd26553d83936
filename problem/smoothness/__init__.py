"""Where given data have kinks and jumps, and how singular that makes the field.

piecewise       one function of one variable; imports only `arrays`
roughness       the breaks in the data of a whole `Problem`
corners         each `singularity` of its field
compatibility   the corner in which two faces meet
axis            the axis of a sphere with three coordinates
probe           the data, and their derivatives, at a point
"""
