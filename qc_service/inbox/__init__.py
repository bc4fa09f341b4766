"""The watched folder that the office scanner writes to, and the inbox of files that wait for a person."""
