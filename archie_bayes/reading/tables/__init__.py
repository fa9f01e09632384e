"""From delimited text or a workbook to columns known by their standard names."""
