"""The zone calculation that an owner files with the regulator, as PDF or HTML."""
