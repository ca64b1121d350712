"""Bytes become sheets of text, whatever the format, encoding and delimiter."""
