"""The public steps, and `run`, which joins them."""
