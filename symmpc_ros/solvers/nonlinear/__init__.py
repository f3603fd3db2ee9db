"""Nonlinear MPC by multiple shooting and multi-level iterations."""
