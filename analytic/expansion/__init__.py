"""Summing and cutting a series."""
