"""Where to measure, and what the readings come to."""
