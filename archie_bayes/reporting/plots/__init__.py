"""Plots. Each draws on the axes or figure that it is given, or a new one, and returns the figure."""
