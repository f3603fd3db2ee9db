"""Agents that plan together. They take and give messages, and do no I/O."""
