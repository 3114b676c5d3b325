"""Fitting a network to quotes: Levenberg-Marquardt, and the posterior."""
