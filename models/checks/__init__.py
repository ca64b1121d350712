"""Hypothesis tests and warnings about a fit."""
