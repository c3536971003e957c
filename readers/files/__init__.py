"""Files as bytes and text: encodings, archives, size limits, and the report of faults."""
