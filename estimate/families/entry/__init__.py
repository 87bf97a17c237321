"""How animals come into a study, and how those never seen come into its likelihood.

Each file is one account of that, with its parameters and the way to draw from it. A family joins
one of them to an account of what becomes of an animal once it is in.
"""
