"""What a piece of text says: a header, a number, a date, a name or a keyword."""
