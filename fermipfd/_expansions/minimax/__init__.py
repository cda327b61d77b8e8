"""The best expansion on a given range."""
