"""Figures: their styles, their files, and comparing their numbers with the reference."""
