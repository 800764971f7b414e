"""Reads tables: delimited text, logs, typed arrays and data frames."""
