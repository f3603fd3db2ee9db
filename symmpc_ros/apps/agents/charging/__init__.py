"""Vehicles that charge overnight behind one grid connection."""
