"""A path follower for mobile robots. It uses only the public names of the package."""
