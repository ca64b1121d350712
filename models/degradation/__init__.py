"""Life from how units wear, where too few of them fail."""
