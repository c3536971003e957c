"""What the pages and the API both do: read and edit the register as one user, and ask things of the workers."""
