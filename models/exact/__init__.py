"""The exact sampling law of exponential estimates, and the limits that follow from it."""
