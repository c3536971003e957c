"""The process that people start and talk to."""
