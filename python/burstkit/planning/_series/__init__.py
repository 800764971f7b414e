"""Plans from weeks of totals: the peak, the 95th percentile, and when a link is outgrown."""
