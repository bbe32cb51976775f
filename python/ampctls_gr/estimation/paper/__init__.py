"""AMP-CTLS as published, in NumPy.

T. Huang, Y. Liu, H. Meng and X. Wang, "Adaptive matching pursuit with constrained total least
squares", 2012. Every array has a leading axis of N independent snapshots.
"""
