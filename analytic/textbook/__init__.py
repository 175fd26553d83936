"""The closed forms of the textbooks.

fins       fins in the one-dimensional model; imports `problem` and `scopes`
networks   thermal resistances; also imports `select`, for the temperatures on which k(T) and
           radiation depend
"""
