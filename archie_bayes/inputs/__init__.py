"""The loaded study: its checked settings, its tops, and the files of each well."""
