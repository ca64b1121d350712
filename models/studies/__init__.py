"""Monte Carlo studies of estimators, limits and tests."""
