"""Marks by which a workbook's cells keep, as text, what only the workbook knows about them."""

# Starts a fraction that the workbook stores as a number, whose point is a decimal point in any country.
STORED = "\x02"
# Stands for a formula whose result the workbook does not hold.
UNCALCULATED = "#UNCALCULATED"
