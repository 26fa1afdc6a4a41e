"""The Karhunen-Loève transform of a panel of traces, and the coherence index."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..gather import Array


@dataclass(frozen=True, eq=False)
class Transform:
    """The KL expansion A = U Psi of an (m, n) panel, with r = min(m, n) modes, the most energetic first.

    Attributes
    ----------
    basis : (m, r) array
        U, the orthonormal eigenvectors of the covariance A A^T.
    components : (r, n) array
        Psi = U^T A, the principal components.
    energies : (r,) array
        The eigenvalues of A A^T; they add up to the panel's energy.
    """

    basis: Array
    components: Array
    energies: Array

    def relative_energies(self) -> Array:
        """Each mode's share of the energy; the first is the coherence index."""
        return shares(self.energies)

    def eigenimages(self, start: int = 0, stop: int | None = None) -> Array:
        """The sum of the eigenimages ``start <= i < stop``, counting from 0; all of them restore the panel."""
        return np.asarray(self.basis[:, start:stop] @ self.components[start:stop])


def modes(panels: Array) -> tuple[Array, Array]:
    """Eigenvalues (..., m) and eigenvectors (..., m, m) of A A^H for (..., m, n) panels, the largest first."""
    energies, basis = np.linalg.eigh(panels @ panels.conj().swapaxes(-1, -2))
    return np.maximum(energies[..., ::-1], 0), basis[..., ::-1]


def transform(panel: Array) -> Transform:
    """The KL transform of an (m, n) panel, in double precision."""
    panel = np.asarray(panel, float)
    # With more traces than samples, the covariance of the columns is the smaller one.
    basis = modes(panel)[1] if len(panel) <= panel.shape[1] else np.linalg.qr(panel @ modes(panel.T)[1])[0]
    # An eigenvector's sign is arbitrary; fixing it makes the components independent of the trace order.
    basis = basis * np.sign(basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])])
    components = basis.T @ panel
    return Transform(basis, components, np.einsum("ij,ij->i", components, components))


def first_eigenimages(panel: Array, count: int) -> tuple[Array, Array]:
    """The sum of an (m, n) panel's first eigenimages, and each mode's share of the energy, without the other modes."""
    tall = len(panel) > panel.shape[1]
    energies, basis = modes(short := panel.T if tall else panel)
    images = basis[:, :count] @ (basis[:, :count].T @ short)
    return images.T if tall else images, shares(energies)


def shares(energies: Array) -> Array:
    """Energies as shares of their sum along the last axis; zeros where there is no energy."""
    total = energies.sum(axis=-1, keepdims=True)
    return np.asarray(energies / np.where(total > 0, total, 1))


def relative_energies(panel: Array) -> Array:
    """The modes' shares of an (m, n) panel's energy, without the modes; the first is the coherence index."""
    short = panel if len(panel) <= panel.shape[1] else panel.T
    return shares(np.maximum(np.linalg.eigvalsh(short @ short.T)[::-1], 0))
