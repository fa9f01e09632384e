"""Capillary plugs, formation pressures and Sw against height."""
