"""Users' files in, checked records out."""
