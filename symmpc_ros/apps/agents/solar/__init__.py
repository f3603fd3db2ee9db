"""Buildings with solar panels that share a grid connection, and plan for uncertain sun."""
