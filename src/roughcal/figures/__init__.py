"""Each module draws one kind of figure: `draw` takes data and returns a Figure."""
