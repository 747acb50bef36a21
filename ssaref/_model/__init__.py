"""What every automatic choice rests on: a Gaussian model of a window, and a noise spectrum."""
