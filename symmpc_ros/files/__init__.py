"""Readers of tables, parameter files and model files."""
