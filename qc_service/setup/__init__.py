"""Setting a plant up: its name, language and time zone, and the first day's checklist."""
