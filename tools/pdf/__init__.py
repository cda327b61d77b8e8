"""The article and the handouts."""
