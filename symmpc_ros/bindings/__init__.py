"""From the fields of any installed message type to named signals, and back."""
