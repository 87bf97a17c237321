"""Dead recoveries (Seber, Brownie) and joint live-dead data (Burnham), given each marking.

`family` states the models and `reading` what they take from a catalog. `steps` lays the records
out for `likelihood`, and `drawing` makes new ones. docs/reference/recoveries.md has the equations.
"""
