"""Linear MPC by ADMM, after C. Danielson, *An ADMM Algorithm for Symmetric MPC* (2018)."""
