"""The multilevel ON/OFF sources of Jou and Baras."""
