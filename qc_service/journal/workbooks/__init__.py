"""Workbooks of each format as sheets of cells, with what a spreadsheet shows of them."""
