"""Ways to fit a log density with its gradient. Nothing here knows a family or a parameter."""
