"""`init`: from a folder of files to a draft of a study."""
