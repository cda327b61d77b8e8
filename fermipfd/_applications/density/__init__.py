"""Occupations and densities from Green's functions at the poles."""
