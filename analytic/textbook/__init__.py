"""Fins and resistance networks."""
