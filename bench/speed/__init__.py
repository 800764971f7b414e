"""One module per topic, each with a `rows()` that measures paths beside their peers."""
