"""A study from start to end: its file, its fits, its wells and its summary."""
