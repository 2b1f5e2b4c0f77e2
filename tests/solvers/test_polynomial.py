import matplotlib.pyplot as plt
import numpy as np
import pytest
from qiskit import QuantumCircuit

import qnhe
from qnhe.reference import pencils as reference
from tests.pencils import distance, exact_eigenvalues, hermitian, positive, random_polynomial
from tests.support import random_matrix

A, B = hermitian(2, 1), positive(2, 2)
RANK_ONE = np.outer([1, 2], [1, 2])


def test_geig_from_files(cli_json, tmp_path):
    np.save(tmp_path / "a.npy", A)
    np.save(tmp_path / "b.npy", B)
    answer = cli_json("geig", tmp_path / "a.npy", tmp_path / "b.npy", "--seed", 1)
    found = [complex(*pair) for pair in answer["value"]]
    assert distance(found, exact_eigenvalues([A, -B])) <= answer["error"] <= 0.01
    assert answer["method"] == "qpe"
    assert answer["classical_inputs"]


def test_polyeig_near_gives_one_value(cli_json):
    answer = cli_json("polyeig", "2*I + Z", "-0.2*I", "I", "--near", "-1j", "--seed", 1)
    assert abs(complex(*answer["value"]) - (0.1 - 0.99**0.5 * 1j)) <= answer["error"]


@pytest.mark.parametrize(
    "flags", [[], ["--method", "search"], ["--method", "spectral", "--start", "1,1j"]]
)
def test_every_method_has_a_picture(cli, tmp_path, flags):
    path = tmp_path / "picture.png"
    code, output, _ = cli("geig", "X + 0.5*Z", "I + 0.3*Z", *flags, "--seed", 1, "--plot", path)
    assert (code, output.count("±")) == (0, 2)
    assert path.stat().st_size > 5000


def test_the_histogram_marks_the_estimates():
    result = qnhe.generalized_eigenvalues(1j * A, B, seed=1)
    (axes,) = qnhe.plot.histogram(result).axes
    marks = [segment[0, 0] for segment in axes.collections[0].get_segments()]
    assert marks == pytest.approx(np.imag(result.value))
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(1)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "qpe", "spectral", "search"])
def test_dry_run_forms_no_matrix(method):
    a, b = "X" * 24 + " + 0.5*" + "Z" * 23 + "I", "I" * 24 + " + 0.2*" + "Y" * 24
    start = {"start": QuantumCircuit(24), "bins": 8} if method in ("qpe", "spectral") else {}
    result = qnhe.generalized_eigenvalues(a, b, method=method, near=1, dry_run=True, **start)
    assert result.value is None
    assert result.cost.qubits > 24
    assert not result.classical_inputs


@pytest.mark.slow
@pytest.mark.parametrize("method", ["qpe", "spectral", "search"])
def test_the_forecast_brackets_the_run(method):
    plan = qnhe.generalized_eigenvalues(A, B, method=method, dry_run=True).plan
    used = qnhe.generalized_eigenvalues(A, B, method=method, seed=1).cost
    assert 0 < plan.least.circuits <= used.circuits <= plan.most.circuits
    assert used.queries <= plan.most.queries


@pytest.mark.parametrize("method", ["qpe", "spectral", "search"])
def test_a_noisy_backend_is_refused_with_its_fidelity(method):
    options = {"method": method, "precision": 0.3, "backend": "aer:forte"}
    with pytest.raises(qnhe.InputError, match="estimated fidelity"):
        qnhe.generalized_eigenvalues(A, B, **options)
    assert (
        "would be refused"
        in qnhe.generalized_eigenvalues(A, B, dry_run=True, **options).warnings[0]
    )


@pytest.mark.parametrize("method", ["qpe", "spectral"])
def test_noise_that_would_hide_the_answer_is_refused(method):
    with pytest.raises(qnhe.RunError, match="too deep"):
        qnhe.generalized_eigenvalues(
            A, B, method=method, backend="aer:forte", allow_noisy=True, seed=1
        )


def test_pseudospectrum():
    coefficients = random_polynomial(3, 2, 1)
    result = qnhe.polynomial_pseudospectrum(
        *coefficients, re=(-1, 1), im=(0, 2), grid=3, precision=0.1, seed=1
    )
    exact = reference.polynomial_pseudospectrum(*coefficients, re=result.re, im=result.im)
    assert exact[0, 1] == pytest.approx(np.linalg.svd(coefficients[0])[1][-1])
    assert abs(result.value - exact).max() <= result.error <= 0.1


def test_reference_drops_infinite_eigenvalues():
    coefficients = random_polynomial(2, 3, 2)
    found = reference.polynomial_eigenvalues(*coefficients)
    assert distance(found, exact_eigenvalues(coefficients)) < 1e-10
    assert reference.generalized_eigenvalues(np.eye(2), RANK_ONE) == pytest.approx([0.2])


@pytest.mark.parametrize(
    ("matrices", "settings", "message"),
    [
        ([A, np.eye(3)], {}, "A0 is 2 × 2 and A1 is 3 × 3"),
        ([A], {}, "at least two"),
        ([A, "nonsense"], {}, "A1: "),
        ([RANK_ONE, 3 * RANK_ONE], {"method": "qpe", "start": [1, 0]}, "is singular: its det"),
        ([A @ RANK_ONE, random_matrix(2, 1) @ RANK_ONE], {"method": "search"}, "determinant"),
        (["I + Z", "2*I + 2*Z"], {}, "determinant"),
        ([A, RANK_ONE], {"method": "qpe"}, "A1 is singular"),
        ([A, A, RANK_ONE], {"method": "spectral"}, "A2 is singular"),
        ([A, A, RANK_ONE], {"method": "ode"}, "A2 is singular"),
        (["X", "I + Z"], {"method": "spectral"}, "A1 is singular"),
        ([RANK_ONE, A], {"method": "spectral", "inverse": True}, "A0 is singular"),
        ([A, B], {"method": "magic"}, "Unknown method"),
        ([A, B], {"precision": 0}, "positive"),
        ([A, B], {"start": [1, 0]}, "need the method"),
        ([A, B], {"method": "spectral", "start": [1, 0, 0]}, "2 entries, not 3"),
        ([A, B], {"method": "spectral", "bins": 12}, "power of two"),
        ([A, B], {"method": "spectral", "linearization": "gyroscopic"}, "linearization"),
        ([A, B], {"method": "spectral", "spectrum": "paired"}, "start state"),
    ],
)
def test_bad_input(matrices, settings, message):
    with pytest.raises(qnhe.InputError, match=message):
        qnhe.polynomial_eigenvalues(*matrices, seed=1, **settings)
