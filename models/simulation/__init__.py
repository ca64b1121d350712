"""Replaying a test from a model, in seeded chunks."""
