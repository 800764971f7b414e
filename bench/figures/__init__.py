"""The manual's pictures. Each module's FIGURES maps a picture's name to what draws it."""
