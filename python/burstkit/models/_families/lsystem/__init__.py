"""The stochastic L-System of Salvador, Nogueira and Valadas."""
