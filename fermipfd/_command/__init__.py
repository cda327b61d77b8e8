"""The command line, running notebooks, and what they need to save and check their results."""
