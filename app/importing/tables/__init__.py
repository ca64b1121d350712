"""Where the tables of a sheet lie, and which of their rows are data."""
