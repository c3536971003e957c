"""What the commands share: the connection to the registry, and the formats of their output."""
