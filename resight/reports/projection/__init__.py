"""The report of a projection and its hindcast."""
