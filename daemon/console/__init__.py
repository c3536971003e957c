"""The web console. Its pages are rendered on the server by Jinja, and need no build step and no other host."""
