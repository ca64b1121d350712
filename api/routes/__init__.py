"""Thin routes over the application."""
