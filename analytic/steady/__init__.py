"""The steady series."""
