"""From an arm's description to its joints, spheres and pairs that may touch."""
