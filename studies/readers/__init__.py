"""Other solvers' result files."""
