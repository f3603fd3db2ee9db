"""What vehicles tell each other, and when."""
