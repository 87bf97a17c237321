"""What a fit gives back: tables for its user, and files to keep."""
