"""The one reader for text files, and for tables of numbers as people and spreadsheets save them."""

from symmpc_ros.files.tables.columns import HOURS, SECONDS, Column, Unit, ratios
from symmpc_ros.files.tables.first_format import FIRST_FORMAT_SUFFIX
from symmpc_ros.files.tables.reader import Table, read_series, read_table
from symmpc_ros.files.tables.text import MAX_FILE_BYTES, is_binary, read_bytes, read_text

__all__ = [
    "FIRST_FORMAT_SUFFIX",
    "HOURS",
    "MAX_FILE_BYTES",
    "SECONDS",
    "Column",
    "Table",
    "Unit",
    "is_binary",
    "ratios",
    "read_bytes",
    "read_series",
    "read_table",
    "read_text",
]
