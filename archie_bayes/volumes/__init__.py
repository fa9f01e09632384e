"""From the wells' columns to volumes in place, and what drives their range."""
