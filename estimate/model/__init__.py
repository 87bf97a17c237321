"""Models as users state them (`spec`), and their formulas and priors as arrays.

Nothing here knows which rates a family has.
"""
