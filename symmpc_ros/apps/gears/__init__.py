"""A platoon of cars that choose gear and throttle, each from its neighbours' plans."""
