"""The use cases, one transaction each. Pages, API, commands and tasks all call these."""
