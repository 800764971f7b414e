"""What the fits of all families share."""
