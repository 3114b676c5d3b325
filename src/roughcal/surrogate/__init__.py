"""A trained network: its file format, its domain, its value and its Jacobian."""
