"""Nonlinear MPC of a model that the user writes in CasADi."""
