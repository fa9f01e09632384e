"""What a run found: gathered from the subjects, saved as a folder, and shown as a report."""
