"""The electrical laws of a study: fits to core, their ranking, and water legs."""
