"""Notices: their facts, their wording, their recipients, and their delivery by mail and webhook."""
