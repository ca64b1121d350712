"""Simulating a test: once for a data set, or many times for a study."""
