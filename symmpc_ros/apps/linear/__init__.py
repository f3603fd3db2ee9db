"""Linear MPC of any plant whose model is in a file."""
