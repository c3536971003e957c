"""The figures of a site's dossier, before they are put into any language or format."""
