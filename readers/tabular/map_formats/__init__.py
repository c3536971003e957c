"""The readers of each format of map file. `readers.tabular.gis_files` is the way in."""
