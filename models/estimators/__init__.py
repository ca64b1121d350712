"""Ways to estimate a model's parameters, each over a batch of samples."""
