"""The laws for F and I: fits to core plugs, their comparison, and fits to water legs."""
