"""The spectral reference."""
