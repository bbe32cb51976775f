"""Algorithm 1: constrained total least squares (Section II-D, and Appendices A and B).

`atoms` is Φ, (N, M, K). `slopes` is (N, M, K, d): each atom's derivatives, times the grid's
σ_Δ. R_i has one column that is not zero, so H is those slopes times their amplitudes, and no
Kronecker product need be formed.
"""

from typing import NamedTuple

import numpy as np

_NEWTON_STEPS, _NEWTON_TOLERANCE = 30, 1e-8


class Derivatives(NamedTuple):
    """Of the cost ‖u‖² with respect to the amplitudes x: da = A dx + B dx*."""

    cost: np.ndarray
    grid_part: np.ndarray  # the first entries of u, (N, K, d)
    a: np.ndarray
    A: np.ndarray
    B: np.ndarray


def transposed(matrix: np.ndarray) -> np.ndarray:
    return matrix.swapaxes(-1, -2)


def adjoint(matrix: np.ndarray) -> np.ndarray:
    return transposed(matrix).conj()


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A trace of ridge lets a batch go on when two atoms of one snapshot coincide."""
    ridge = 1e-14 * np.abs(matrix).max(axis=(-1, -2), keepdims=True) + 1e-300
    return np.linalg.solve(matrix + ridge * np.eye(matrix.shape[-1]), right)


def least_squares(atoms: np.ndarray, y: np.ndarray) -> np.ndarray:
    return solve(adjoint(atoms) @ atoms, adjoint(atoms) @ y[..., None])[..., 0]


def derivatives(
    x: np.ndarray, y: np.ndarray, atoms: np.ndarray, slopes: np.ndarray, noise_sigma: float
) -> Derivatives:
    """Appendix A's terms, under its names."""
    rows, length, count, axes = slopes.shape
    H = (slopes * x[:, None, :, None]).reshape(rows, length, -1)
    small = adjoint(H) @ H + noise_sigma**2 * np.eye(count * axes)
    gain = solve(small, adjoint(H))  # Hᴴ (W Wᴴ)⁻¹, the first rows of W†

    def whitened(columns: np.ndarray) -> np.ndarray:
        """(W Wᴴ)⁻¹ columns, by Woodbury's identity."""
        return (columns - H @ (gain @ columns)) / noise_sigma**2

    misfit = atoms @ x[..., None] - y[..., None]
    h = whitened(misfit)
    u = -(gain @ misfit).reshape(rows, count, axes)
    B_tilde = atoms + (slopes * u[:, None]).sum(axis=-1)
    pulls = adjoint(slopes.reshape(H.shape)) @ h
    Q_tilde = pulls * np.eye(count).repeat(axes, axis=0)  # its rows that are not zero
    half_of_A = -adjoint(Q_tilde) @ (gain @ B_tilde)
    return Derivatives(
        cost=(adjoint(misfit) @ h).real[:, 0, 0],
        grid_part=u,
        a=transposed(adjoint(h) @ B_tilde),
        A=half_of_A + transposed(half_of_A),
        B=adjoint(Q_tilde) @ (gain @ H - np.eye(count * axes)) @ Q_tilde
        + transposed(adjoint(B_tilde) @ whitened(B_tilde)),
    )


def ctls(y: np.ndarray, atoms: np.ndarray, slopes: np.ndarray, noise_sigma: float) -> np.ndarray:
    """The complex mismatch of the grid, (N, K, d), in units of σ_Δ."""
    x = least_squares(atoms, y)
    mismatch = np.zeros(slopes[:, 0].shape, complex)
    open_ = np.arange(len(y))
    for _ in range(_NEWTON_STEPS):
        _, mismatch[open_], a, A, B = derivatives(
            x[open_], y[open_], atoms[open_], slopes[open_], noise_sigma
        )
        step = solve(A.conj() @ solve(B, A) - B.conj(), a.conj() - A.conj() @ solve(B, a))[..., 0]
        x[open_] += step
        sizes = np.linalg.norm(step, axis=1) / (np.linalg.norm(x[open_], axis=1) + 1e-300)
        open_ = open_[sizes > _NEWTON_TOLERANCE]
        if not len(open_):
            break
    return np.where(np.isfinite(mismatch), mismatch, 0)


def real_mismatch(z: np.ndarray, H: np.ndarray, noise_sigma: float) -> np.ndarray:
    """Appendix B's real u₁ for known amplitudes, with z = y − Φx; one snapshot.

    Mended in two ways. The printed v inverts C₂, which is singular unless there are as many
    parameters as samples, and it solves z + Wu = 0 where the constraint is z − Wu = 0.
    """
    C1 = H @ adjoint(H) + 2 * noise_sigma**2 * np.eye(len(z))
    C2 = H @ H.T
    v = np.linalg.solve(
        C1 - C2 @ np.linalg.solve(C1, C2).conj(), z - C2 @ np.linalg.solve(C1, z).conj()
    )
    return 2 * (adjoint(H) @ v).real
