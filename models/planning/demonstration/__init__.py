"""Tests that a product passes or fails against a target: their size, and the verdict on their data."""
