"""The formats of antenna makers' pattern files."""
