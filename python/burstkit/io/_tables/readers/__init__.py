"""One reader for each way in which a table is stored."""
