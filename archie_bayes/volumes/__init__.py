"""The sum over the cells, and what drives its range."""
