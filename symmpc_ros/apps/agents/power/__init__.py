"""Base stations that set their users' transmission powers."""
