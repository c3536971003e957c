"""The chapters of a dossier. Each is a function from the dossier and a translator to the blocks of that chapter."""
