"""The superposed Markov-modulated Poisson processes of Nogueira et al."""
