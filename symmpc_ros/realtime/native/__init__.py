"""Python's side of the native tick, whose source is in native/ at the top of the repository."""
