"""The layer under the planner, which always keeps a way to stop."""
