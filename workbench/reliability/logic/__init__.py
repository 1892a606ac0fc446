"""The structure function that block diagrams and fault trees share, and its exact solution."""
