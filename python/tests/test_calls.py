"""Every function against NumPy and SciPy, in every form of array."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from scipy import sparse

import spamm
from models import assert_close, find_density, make_chain, make_dense_chain, make_random

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "byte-swapped": lambda a: a.astype(a.dtype.newbyteorder()),
}
SPARSE_CLASSES = [
    getattr(sparse, f"{form}_{kind}")
    for form in ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
    for kind in ("array", "matrix")
]


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("layout", [*LAYOUTS.values(), *SPARSE_CLASSES])
def test_a_product_has_the_dtype_and_the_form_of_its_factors(rng, dtype, layout):
    for rows, inner, cols in rng.integers(1, 40, (3, 3)):
        a, b = (make_random(rng, shape, dtype) * (rng.random(shape) < 0.7) for shape in [(rows, inner), (inner, cols)])
        given = layout(a)
        product = spamm.multiply(given, layout(b))
        assert product.dtype == dtype
        assert (sparse.issparse(product), sparse.isspmatrix(product)) == (
            sparse.issparse(given),
            sparse.isspmatrix(given),
        )
        assert_close(product, a @ b, 200 * np.finfo(dtype).eps)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("f4", "f8", "f8"),
        ("f4", "c8", "c8"),
        ("f8", "c8", "c16"),
        ("i8", "u1", "f8"),
        ("?", "f4", "f4"),
        ("f2", "f2", "f4"),
    ],
)
def test_dtypes_are_promoted(rng, first, second, expected):
    a, b = rng.integers(0, 2, (2, 5, 5))
    product = spamm.multiply(a.astype(first), b.astype(second))
    assert product.dtype == expected
    assert_close(product, a @ b, 0)


def test_odd_operands():
    assert_close(spamm.multiply([[1, 2]], [[3], [4]]), [[11]], 0)
    assert_close(spamm.multiply(np.ones((2, 0)), np.ones((0, 3))), np.zeros((2, 3)), 0)
    assert spamm.multiply(sparse.csr_array((4, 4)), sparse.eye(4)).nnz == 0
    repeated = sparse.coo_array(([1.0, 2.0], ([0, 0], [1, 1])), shape=(2, 2))
    mixed = spamm.multiply(repeated, np.eye(2))
    assert isinstance(mixed, np.ndarray) and mixed.flags.writeable
    assert_close(mixed, [[0, 3], [0, 0]], 0)


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_terms_of_a_product(rng, dtype):
    a, b, c = make_random(rng, (3, 20, 20), dtype)
    product = spamm.multiply(a, b, alpha=2j, beta=np.float32(3), c=c, transpose_b=np.True_, max_error=1e-12)
    assert_close(product, 2j * a @ b.T + 3 * c, 1e-11)
    gram = spamm.multiply(a, a, adjoint_a=True, hermitian=True, tolerance=None)
    assert_close(gram, a.conj().T @ a, 1e-13)
    assert_close(gram, gram.conj().T, 0)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("method", ["dense", "sp2"])
def test_density(rng, dtype, form, method):
    fock, overlap = make_dense_chain(rng, 60, dtype)
    options = {"overlap": overlap, "occupied": np.int64(30), "method": method}
    solution = spamm.density(form(fock), **options, band_edges=True, energy_weighted=True)
    assert solution.method == method
    levels, expected = scipy.linalg.eigvalsh(fock, overlap), find_density(fock, overlap, 30)
    assert sparse.issparse(solution.matrix) == sparse.issparse(solution.energy_weighted) == (form is not np.asarray)
    assert_close(solution.matrix, expected)
    assert_close(solution.energy_weighted, expected @ fock @ expected)
    assert_close(solution.energy, levels[:30].sum(), 1e-6)
    assert_close([solution.homo, solution.lumo], levels[29:31], 0.03)
    assert solution.homo < solution.chemical_potential < solution.lumo
    assert isinstance(solution.entropy, float) and isinstance(solution.iterations, int)
    assert pickle.loads(pickle.dumps(solution)).energy == solution.energy
    for level, orbital in (solution.homo, solution.homo_orbital), (solution.lumo, solution.lumo_orbital):
        assert_close(fock @ orbital, level * overlap @ orbital, 0.02)
        assert_close(orbital.conj() @ overlap @ orbital, 1, 1e-4)

    shift = 1e-5 * make_dense_chain(rng, 60, dtype)[1].conj()
    slope = (find_density(fock + shift, overlap, 30) - find_density(fock - shift, overlap, 30)) / 2e-5
    assert_close(spamm.response(form(fock), form(shift / 1e-5), **options).matrix, slope)
    with spamm.DensitySolver(**options) as solver:
        solver.solve(fock)
        assert_close(solver.response(form(fock), form(shift / 1e-5)).matrix, slope)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("one", [True, 1, 1e-60, 1j])
def test_a_mask_chooses_elements_and_leaves_the_type(rng, dtype, form, one):
    fock, overlap = make_dense_chain(rng, 40, dtype)
    chosen = overlap != 0
    product = spamm.multiply(form(fock), form(overlap), adjoint_a=True, pattern=form(one * chosen))
    matrix = spamm.density(form(fock), overlap=overlap, occupied=20, weights=form(one * chosen), method="sp2").matrix
    assert product.dtype == matrix.dtype == dtype
    assert_close(product, chosen * (fock @ overlap), 1e-6)
    assert_close(matrix, chosen * find_density(fock, overlap, 20), 1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_solver_comes_to_solve_for_the_change(rng, dtype, is_weighted):
    fock, overlap = make_chain(rng, 400, dtype)
    chosen = overlap.toarray() != 0 if is_weighted else 1
    options = {"weights": overlap if is_weighted else None, "method": "iterative"}
    with spamm.DensitySolver(overlap=overlap, occupied=200, **options) as solver:
        methods = []
        for change in 1e-4, 1e-5, 1e-6, 1e-7, 1e-8:
            fock = fock + sparse.diags(change * make_random(rng, 400))
            solution = solver.solve(fock)
            methods.append(solution.method)
            assert_close(solution.matrix, chosen * find_density(fock.toarray(), overlap.toarray(), 200))
    assert "change" in methods


@pytest.mark.parametrize("dtype", [float, complex])
def test_matrix_functions(rng, dtype):
    fock, a = make_dense_chain(rng, 24, dtype)
    assert_close(spamm.inverse(fock).matrix, np.linalg.inv(fock))
    assert_close(spamm.sqrt(a).matrix, scipy.linalg.sqrtm(a))
    assert_close(spamm.inverse_sqrt(a).matrix, np.linalg.inv(scipy.linalg.sqrtm(a)))
    assert_close(spamm.sign(fock).matrix, scipy.linalg.signm(fock))
    assert_close(spamm.exp(fock).matrix, scipy.linalg.expm(fock))
    factor = spamm.inverse_cholesky(a)
    assert_close(factor.matrix, np.linalg.inv(scipy.linalg.cholesky(a)))
    assert_close(factor.log_determinant, np.linalg.slogdet(a)[1])
    for b in make_random(rng, 24), make_random(rng, 24, complex):
        solution = spamm.solve(fock, b, max_error=1e-6)
        assert np.linalg.norm(solution.vector - np.linalg.solve(fock, b)) < 1e-6
        assert 0 < solution.error_estimate < 1e-6
    assert_close(spamm.spectral_bounds(fock), np.linalg.eigvalsh(fock)[[0, -1]], 0.05)

    levels, orbitals = scipy.linalg.eigh(fock, a)
    occupation = spamm.fermi(chemical_potential=0.5, temperature=0.2)
    expected = orbitals * scipy.special.expit((0.5 - levels) / 0.2) @ orbitals.conj().T
    assert_close(spamm.chebyshev(fock, occupation, overlap=a).matrix, expected)


def test_python_functions_are_called_back(rng):
    fock, overlap = make_dense_chain(rng, 24)
    assert_close(spamm.chebyshev(fock, np.cos).matrix, scipy.linalg.cosm(fock))
    assert_close(spamm.chebyshev(fock, lambda x: np.exp(1j * x)).matrix, scipy.linalg.expm(1j * fock))
    steps = []
    assert spamm.inverse(overlap, on_progress=steps.append).history == steps != []
    with pytest.raises(ZeroDivisionError):
        spamm.chebyshev(fock, lambda x: x / 0)
    with pytest.raises(RuntimeError, match="cannot itself call"):
        spamm.chebyshev(fock, lambda x: spamm.exp([[x]]))


def test_a_warning_of_the_module_is_pythons(rng):
    with pytest.warns(RuntimeWarning, match="out of reach") as caught:
        spamm.inverse(make_dense_chain(rng, 24, np.float32)[1], max_error=1e-14)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_solver_follows_a_loop(rng, dtype):
    fock, overlap = make_dense_chain(rng, 60, dtype)
    given = overlap.copy()
    with spamm.DensitySolver(overlap=given, occupied=30) as solver:
        given[:] = 0
        results = []
        for change in 1e-2, 1e-4, 1e-6, 0:
            fock = fock + np.diag(change * make_random(rng, 60))
            results.append((solver.solve(fock).matrix, find_density(fock, overlap, 30)))
        for actual, expected in results:
            assert_close(actual, expected)

        other = make_dense_chain(rng, 60)[1]
        assert_close(solver.solve(fock, overlap=other).matrix, find_density(fock, other, 30))
        assert_close(solver.solve(fock[:8, :8], overlap=None, occupied=4).matrix, find_density(fock[:8, :8], None, 4))
        assert_close(solver.solve(fock.real.astype(np.float32)).matrix, find_density(fock.real, overlap, 30), 1e-6)
        assert_close(pickle.loads(pickle.dumps(solver)).solve(fock).matrix, expected)
    with pytest.raises(ValueError, match="closed"):
        solver.solve(fock)


@pytest.mark.parametrize(
    ("fock", "options", "kind", "message"),
    [
        (np.diag([1, np.nan]), {}, ValueError, r"\(1, 1\) must be finite"),
        (np.eye(2), {"overlap": np.diag([np.inf, 1])}, ValueError, r"overlap: .*\(0, 0\) must be finite"),
        (np.ones((2, 3)), {}, ValueError, "square"),
        (np.eye(3), {}, ValueError, "overlap must be 3×3"),
        ([[1, 2], [0, 1]], {}, ValueError, "symmetric|triangle"),
        (np.eye(2), {"occupied": 3}, ValueError, "occupied"),
        (np.eye(2), {"occupied": "one"}, TypeError, "occupied"),
        (np.eye(2), {"tolerance": np.nan}, ValueError, "tolerance.*NaN"),
        (np.eye(2), {"temperatur": 1}, TypeError, "temperatur"),
        (np.eye(2), {"max_eror": 1}, TypeError, '"max_eror". Did you mean max_error'),
        (np.eye(2), {"weights": np.eye(3)}, ValueError, "weights must be 2×2"),
        (np.eye(2), {"threads": object()}, TypeError, "threads cannot be"),
        (np.eye(2), {"previous": spamm.Solution()}, TypeError, "DensitySolver keeps"),
        (np.ones(2), {}, TypeError, r"fock must be a matrix, but has the shape \(2,\)"),
        (np.ones((2, 2, 2)), {}, ValueError, "two dimensions"),
        (None, {}, TypeError, "fock must be a matrix"),
        ([["1", "2"], ["2", "1"]], {}, TypeError, "must hold numbers"),
        (np.ma.masked_equal(np.eye(2), 0), {}, ValueError, "masked"),
        (sparse.coo_array((2**26 + 1, 1)), {}, ValueError, r"2\^26"),
    ],
)
def test_bad_input_names_its_cause_and_keeps_the_solver(fock, options, kind, message):
    good = np.diag([1.0, 2.0])
    with spamm.DensitySolver(overlap=np.eye(2), occupied=1) as solver:
        solver.solve(good)
        with pytest.raises(kind, match=message):
            solver.solve(fock, **options)
        assert_close(solver.solve(good).matrix, np.diag([1, 0]))


def test_a_large_sparse_problem_is_never_made_dense(rng):
    # It would take 320 GB.
    fock, overlap = make_chain(rng, 200_000)
    matrix = spamm.density(fock, overlap=overlap, occupied=100_000, tolerance=1e-7).matrix
    assert matrix.nnz < 200 * 200_000
    # P decays, so its corner is that of a short chain.
    expected = find_density(fock[:200, :200].toarray(), overlap[:200, :200].toarray(), 100)
    assert_close(matrix[:50, :50], expected[:50, :50], 1e-5)
