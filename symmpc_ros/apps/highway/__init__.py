"""A platoon on a real road: a planner, a safety layer under it, a radio, and lanes."""
