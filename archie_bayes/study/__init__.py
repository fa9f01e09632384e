"""The study file: its keys and their checks, the reading of a study, and its first draft."""
