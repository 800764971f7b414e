"""The M/G/infinity process with a cascade, of Kant."""
