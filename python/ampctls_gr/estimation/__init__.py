"""Estimators, their results and the Cramér-Rao bound."""
