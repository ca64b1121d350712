"""Each kind of computation, from its request to its result."""
