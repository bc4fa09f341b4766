"""Import of the lab’s journal: file → sheets → layout → entries → plan → lots."""
