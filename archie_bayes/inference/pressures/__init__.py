"""Formation pressures against depth: fluid densities, contacts and pressure systems."""
