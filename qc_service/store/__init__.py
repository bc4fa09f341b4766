"""Storage: the database's tables and migrations, and files stored under the hash of their content."""
