"""A dual active-set method on tables that are made once, as a linear MPC problem allows."""
