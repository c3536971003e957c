"""Results laid out for people, in no language or format yet: a site's dossier, vertical sections and listings."""
