"""The acceleration that a vehicle would like."""
