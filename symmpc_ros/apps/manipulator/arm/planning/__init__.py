"""From a goal to a route, and along it."""
