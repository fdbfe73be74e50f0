"""Small problems, and their solutions by LAPACK."""

import numpy as np
import scipy.linalg
from scipy import sparse


def make_random(rng, shape, dtype=float):
    values = rng.uniform(-1, 1, shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.uniform(-1, 1, shape)
    return values.astype(dtype)


def make_chain(rng, n, dtype=float):
    """F and S of a chain with a gap at half filling, in CSR form."""
    hopping = 0.4 + 0.1 * make_random(rng, n - 1, dtype)
    bonds = sparse.diags([hopping, hopping.conj()], [1, -1])
    levels = sparse.diags((-1.0) ** np.arange(n))
    return sparse.csr_array(levels - bonds, dtype=dtype), sparse.csr_array(sparse.eye(n) + 0.2 * bonds, dtype=dtype)


def make_dense_chain(rng, n, dtype=float):
    return [matrix.toarray() for matrix in make_chain(rng, n, dtype)]


def find_density(fock, overlap, occupied):
    orbitals = scipy.linalg.eigh(fock, overlap)[1][:, :occupied]
    return orbitals @ orbitals.conj().T


def assert_close(actual, expected, tolerance=1e-7):
    actual = actual.toarray() if sparse.issparse(actual) else actual
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
