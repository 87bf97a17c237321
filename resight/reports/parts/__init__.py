"""What every report is made of: the page, the look of figures, and numbers as text."""
