"""The functions in which fields are expanded."""
