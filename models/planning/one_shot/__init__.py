"""Plans for one-shot devices (Ling, chapter 5), by branch and bound over the inspection schedules."""
