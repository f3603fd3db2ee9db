"""MPC of switched systems, whose mode is an input."""
