"""A site's status.

- `table` decides it from a few facts, for the registry's views and for calculations alike.
- `incomputable_places` finds whether a field that is not known in full is near enough to matter to a site.
- `stated_power` says how far such a field can matter.
- `calculated` gives the facts that a calculation can tell, for what-ifs and dossiers.
"""
