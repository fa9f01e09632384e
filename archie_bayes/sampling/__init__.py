"""The samplers and convergence checks that every model shares."""
