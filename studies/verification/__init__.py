"""The reference against finite elements."""
