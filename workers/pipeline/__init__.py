"""From change events to stored results: routing, jobs and verification."""
