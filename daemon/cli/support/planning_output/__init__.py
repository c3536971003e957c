"""Prints what-ifs, remedies, headroom and explanations as text and tables for people, with a module for each."""
