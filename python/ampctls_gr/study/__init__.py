"""Test scenes, rival estimators and the paper's experiments."""
