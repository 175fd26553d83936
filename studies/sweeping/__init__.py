"""Sweeps that resume.

`study_file` turns a study into tasks, `point` computes one, `saved` keeps the finished ones, and
`sweep` runs them and reports, with `plots`. Of `studies`, this package imports neither `builtin`
nor `grading`.
"""
