"""The likelihood of capture histories, for animals with one live state.

An animal is *not yet entered*, *alive* or *dead*, in that order. `histories` states the problem
and `plain` solves it in a few lines. The rest solve it fast: `layout` finds the work that animals
have in common, `forward` gives the likelihood, `backward` its gradient, and `paths` draws the
hidden states.
"""
