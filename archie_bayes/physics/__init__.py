"""The equations, as plain functions on arrays. Nothing here knows of files or samplers."""
