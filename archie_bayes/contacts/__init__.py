"""Fluid contacts and Sw against height: capillary plugs, pressures and the height function."""
