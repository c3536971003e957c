"""Slow requests from the console and the API, queued in PostgreSQL and done by a worker."""
