"""What each column is for, and the values that its cells hold."""
