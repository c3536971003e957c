"""Survey plans and measurement protocols, and what the readings do to violations."""
