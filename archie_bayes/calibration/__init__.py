"""Routine core against the logs: its plugs, the priors, and the checks."""
