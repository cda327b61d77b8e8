"""All that decides how a figure looks, apart from its notebook and `plotting`."""
