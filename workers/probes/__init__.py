"""The series of fixed probes: `samples` stores what is posted, and `filing` turns it into protocols."""
