"""From what users record to life data, and from life data back to the design that produced them."""
