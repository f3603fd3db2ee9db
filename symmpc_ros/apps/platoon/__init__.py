"""A platoon of vehicles with gears, each of which plans for itself and its neighbours."""
