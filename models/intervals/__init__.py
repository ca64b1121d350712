"""Confidence and credible limits; `registry` lists the methods."""
