"""Writes tables, captures and the trace files of simulators."""
