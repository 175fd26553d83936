"""What users type and save: case files, tables, text, units, expressions and their limits.

`casefile` and `writing` turn files into a whole case and back, and so import the model. The other
modules serve the model, and import only `arrays`, `errors`, `data` and `smoothness.piecewise`.
"""
