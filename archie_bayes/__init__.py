"""Bayesian Archie's law."""
