"""How scaling changes with the order of the moment, and whether a cascade could explain it."""
