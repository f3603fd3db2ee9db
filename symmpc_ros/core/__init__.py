"""Errors, checks, parameter declarations and late imports: what every other part uses."""
