"""The command line, and running notebooks from the outside."""
