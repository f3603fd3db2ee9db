"""Distributed optimisation among agents that keep their costs and constraints private."""
