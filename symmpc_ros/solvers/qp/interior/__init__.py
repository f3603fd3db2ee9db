"""The Riccati interior-point method, and the checks of a plan and of a certificate."""
