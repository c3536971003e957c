"""Loads users' files into the register, in one transaction for each import."""
