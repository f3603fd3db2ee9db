"""Chance constraints by the scenario approach."""
