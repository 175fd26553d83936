"""From errors to a verdict."""
