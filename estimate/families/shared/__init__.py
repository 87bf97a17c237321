"""What families that follow animals through occasions have in common."""
