"""Polytopes, rotations and kinematics."""
