"""The records that the engine works on, with their units, value ranges and errors."""
