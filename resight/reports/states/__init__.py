"""What the report of a fit adds for a model with states."""
