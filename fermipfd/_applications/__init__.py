"""The poles at work: densities, transport and bath exponents."""
