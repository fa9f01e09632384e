"""Results as a folder, tables, plots, a report and text."""
