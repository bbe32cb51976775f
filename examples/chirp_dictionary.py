"""The paper's method on atoms of your own: two chirps, each with a start frequency and a rate."""

import numpy as np

from ampctls_gr import Dictionary, estimate

m = np.arange(64)[:, None]


def chirps(start, rate):
    return np.exp(2j * np.pi * (start * m + rate * m**2 / 2))


def slopes(start, rate):
    return [2j * np.pi * m * chirps(start, rate), 1j * np.pi * m**2 * chirps(start, rate)]


model = Dictionary(chirps, slopes, start=np.arange(128) / 128, rate=np.arange(-40, 41) * 2e-4)
noise = np.random.default_rng(0).normal(scale=0.05, size=(64, 2)) @ [1, 1j]
y = chirps(np.array([0.1234, 0.6]), np.array([0.00313, -0.00171])) @ [1, 0.5j] + noise

# grid_sigma is about how far each parameter may lie from its grid.
found = estimate(y, model, count=2, method="paper", grid_sigma=(0.01, 3e-4), history=True)
print(found)
print("residual norms:", np.round([step.residual_norm for step in found.history], 2))
