"""What was observed, under which stresses and by which protocol."""
