"""One self-contained HTML file that says what was done, to which data, and what came out."""
