"""Daily and weekly cycles, with measured bursts inside them."""
