"""Models that are fitted to data, in a folder per family. No family imports another."""
