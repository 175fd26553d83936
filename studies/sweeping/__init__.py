"""Sweeps that resume."""
