"""What every kind of model shares: parameters, predictors, quantities, constraints and fits."""
