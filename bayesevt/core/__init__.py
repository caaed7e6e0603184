"""NumPy mathematics: stable primitives, the laws, the likelihood and risk measures."""
