"""The pages and the slides."""
