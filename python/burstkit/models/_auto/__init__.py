"""The choice among models, which knows them by their traits alone."""
