"""Authentication and authorisation: who is calling, what they may do, and how a request is refused."""
