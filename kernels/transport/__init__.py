"""How a distribution moves from one window to the next."""
