"""Models with hidden states, which a user states as tables (Pradel 2005, Biometrics 61:442).

`tables` reads them, `steps` turns them into the solver's arrays and `coded` adds a catalog's codes.
`likelihood` runs those backwards from the data, and `drawing` runs them forwards.
"""
