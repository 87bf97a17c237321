"""Estimators: records in, a table of estimates out. None but an `Oracle` sees the truth."""
