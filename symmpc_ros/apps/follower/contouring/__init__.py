"""Contouring MPC: the velocities and the progress along the path are decided together."""
