"""A figure as files: its numbers, its verdict, and whether the earlier files may stay."""
