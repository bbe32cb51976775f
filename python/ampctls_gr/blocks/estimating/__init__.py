"""The jobs of the estimator block, as classes that need no flowgraph."""
