"""Plotly figures, as JSON."""
