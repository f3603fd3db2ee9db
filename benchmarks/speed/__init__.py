"""Every solver beside its strongest peers, in one run: `make benchmark`."""
