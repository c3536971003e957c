"""What the console and the API share for uploads: their kinds, their tasks, and blank tables to fill in."""
