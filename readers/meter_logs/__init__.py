"""Reads the logs that field meters write themselves. `formats` recognises a log, and hands it to its maker's module.

What is known of the formats was seen in real logs; no maker's specification was read. docs/meters.md describes them.
"""
