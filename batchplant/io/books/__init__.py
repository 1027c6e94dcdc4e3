"""A whole plant or network in one workbook, with a sheet per topic."""
