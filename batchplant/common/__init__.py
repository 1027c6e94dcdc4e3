"""What every layer needs: errors, limits, schemas, time budgets and safe file writing."""
