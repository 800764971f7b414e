"""What every model is made of. Nothing here knows a particular model."""
