"""Sampling, labels, split, search and fit. Only `fit` and `optimisers` import TensorFlow."""
