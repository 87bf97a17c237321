"""The likelihood of capture histories under any hidden Markov model (Pradel 2005)."""
