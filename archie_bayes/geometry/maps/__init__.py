"""Rock from depth maps: their error, the sum over their nodes, and the wells on them."""
