"""Motion of a whole arm in joint space: the way round obstacles, and a checked way to stop."""
