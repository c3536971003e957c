"""The dossier: the calculation of a site's zones that its owner files with the regulator.

`data` loads one from the registry, `document` puts it into a language through `chapters`, and `formats` renders that
as PDF or HTML. The figures themselves are calculated in `exposure.reporting`.
"""
