"""The inputs of a check: what they are, and how they are made, shrunk and saved."""
