"""Bayesian networks in the Bayesian Interchange Format, as F. Cozman's version 0.15 describes it."""
