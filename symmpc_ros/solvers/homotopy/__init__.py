"""Point-to-point motion round moving polytopes."""
