"""The thesis, recomputed."""
