"""From the wells to the field: N/G, porosity and Sw in every cell."""
