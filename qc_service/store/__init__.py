"""Tables, migrations, and files kept by content hash."""
