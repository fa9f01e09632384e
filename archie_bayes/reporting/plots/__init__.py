"""Plots. Each draws on the axes or figure given, or a new one, and returns the figure."""
