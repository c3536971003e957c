"""Translation for the console, notices and documents: one gettext catalogue for each language, in `locales/`."""
