"""The model of the other columns of a trace, and its fit."""
