"""MPC of systems that have modes."""
