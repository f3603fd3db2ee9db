"""The simulated road: our cars, their drivers, and the traffic around them."""
