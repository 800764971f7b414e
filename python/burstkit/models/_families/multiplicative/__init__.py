"""Trees that split a mass by random multipliers: the cascade and the wavelet model."""
