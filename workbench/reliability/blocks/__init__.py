"""Block diagrams: their model, lifetimes and measures."""
