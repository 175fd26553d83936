"""The transient series."""
