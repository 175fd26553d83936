"""Another solver's results against the reference."""
