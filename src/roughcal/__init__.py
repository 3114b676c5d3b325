"""Deep calibration of rough Bergomi and Heston models."""
