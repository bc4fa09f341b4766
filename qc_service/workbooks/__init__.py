"""Read workbooks of every supported format as sheets of cells. Start at `reading.read_sheets`."""
