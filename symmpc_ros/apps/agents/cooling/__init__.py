"""Buildings that share a storage of cold."""
