"""Loads the part of the register that a calculation needs: live, from snapshots, or as it once was."""
