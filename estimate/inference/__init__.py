"""Ways to fit a problem: its posterior by sampling, or its maximum likelihood."""
