"""Plans for groups at constant stress: where to put them, and how many units each gets."""
