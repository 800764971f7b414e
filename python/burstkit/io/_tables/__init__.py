"""Works out what the columns of a table mean, and turns its cells into rows or a series."""
