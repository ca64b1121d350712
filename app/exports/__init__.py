"""Reports and spreadsheets to take away."""
