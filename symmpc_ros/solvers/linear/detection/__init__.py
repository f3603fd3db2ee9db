"""Finding the units of a problem from its matrices alone."""
