"""Columns with their roles become records or steps, one module for each way of laying them out."""
