"""The `symmpc` command."""
