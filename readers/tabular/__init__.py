"""Tables in any format, from their headings to rows of checked values."""
