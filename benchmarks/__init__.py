"""Speed and accuracy measurements: `make bench` and `make validate`."""
