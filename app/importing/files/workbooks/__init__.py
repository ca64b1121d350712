"""Workbooks, read as their user sees them, in a process of their own."""
