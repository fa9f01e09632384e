"""Depth maps: their files, their ties to the wells, their error, and the sum over their nodes."""
