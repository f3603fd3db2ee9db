"""Messages to arrays and back; a file per node."""
