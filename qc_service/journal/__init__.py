"""Import the lab's journal, a spreadsheet of lots, in stages: file → sheets → layout → entries → plan → lots."""
