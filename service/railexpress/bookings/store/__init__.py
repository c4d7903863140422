"""The database: its connections, tables and migrations, and the stored form of each record."""
