"""The QP that the other solvers share, and its compiled active-set method."""
