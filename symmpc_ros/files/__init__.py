"""Readers of tables, parameter files and model files."""

from symmpc_ros.files.tables import Column, read_bytes, read_table, read_text

__all__ = ["Column", "read_bytes", "read_table", "read_text"]
