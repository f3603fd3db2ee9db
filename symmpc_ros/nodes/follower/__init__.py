"""The path follower's topics, its action and its bond. It uses only public names."""
