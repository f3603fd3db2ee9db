"""A tool that moves among people, who arrive as predicted polytopes."""
