"""How fast the estimators are, beside JAGS. Run ``python -m studies.benchmark --help``."""
