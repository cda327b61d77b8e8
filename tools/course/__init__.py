"""A folder of notebooks, read and run."""
