"""The pages. They are rendered here, and need no build step and no other host."""
