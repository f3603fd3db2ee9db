"""A whole arm and a person in MuJoCo, and the pictures of their run."""
