"""The classical models that the others are measured against."""
