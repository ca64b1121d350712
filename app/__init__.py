"""What the product does, with no knowledge of HTTP."""
