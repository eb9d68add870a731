"""Published experiments, and the calibration of our own constants. Private: use the command line."""
