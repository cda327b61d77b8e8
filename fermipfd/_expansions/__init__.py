"""Four ways to place the poles, and the choice of an order."""
