"""The calls whose run folders are in ``folders.tar.xz``, and how what they gave is written down.

The archive stands for the folders that users hold, so it is never written again. It came from
commit a78059b, by running ``write.py`` with that checkout first on the path.
"""

import dataclasses
import hashlib
import json

import numpy as np

import qnhe

POINT = "X - 1j*Z"
DECAY = {"hamiltonian": "0.5*X", "jumps": ["0.5*X + 0.5j*Y"]}
PLANE = {"re": (-1, 1), "im": (-1, 1), "grid": 2, "precision": 0.2}


def _square():
    generator = qnhe.reference.matrix(qnhe.Lindbladian(**DECAY).vectorized())
    return np.round(generator.conj().T @ generator, 12)


LOCAL = {
    "sigma_min": lambda **o: qnhe.sigma_min(POINT, at=0.1, precision=0.05, **o),
    "sigma_min-two": lambda **o: qnhe.sigma_min(
        np.array([[0.2, 1j], [0.1, -0.5]]), count=2, precision=0.1, **o
    ),
    "sigma_min-encoded": lambda **o: qnhe.sigma_min(
        qnhe.block_encode("XZ + 0.5j*ZI - 0.3*IY"), epsilon=0.1, **o
    ),
    "sigma_min-forte": lambda **o: qnhe.sigma_min(
        POINT, at=0.1, precision=0.2, backend="aer:forte", readout_correction=True, **o
    ),
    "pseudospectrum": lambda **o: qnhe.pseudospectrum("hatano-nelson:sites=3", **PLANE, **o),
    "mixing_time": lambda **o: qnhe.mixing_time(POINT, tolerance=0.1, **o),
    "exceptional_point_experiment": lambda **o: qnhe.exceptional_point_experiment(**o),
    "eigenvalue": lambda **o: qnhe.eigenvalue("X - 0.6j*Z", near=1, precision=0.2, **o),
    "eigenvalue-all": lambda **o: qnhe.eigenvalue("X - 0.6j*Z", all=True, precision=0.2, **o),
    "eigenvector": lambda **o: qnhe.eigenvector(
        "X - 0.6j*Z",
        near=1,
        infidelity=0.01,
        observables=["X", "Y + 1j*Z"],
        observable_precision=0.3,
        **o,
    ),
    "gap": lambda **o: qnhe.gap("X - 0.6j*Z", line=(0, 1j), precision=0.2, **o),
    "liouvillian_gap": lambda **o: qnhe.liouvillian_gap(**DECAY, precision=0.3, **o),
    "pt_witness": lambda **o: qnhe.pt_witness("X - 1.2j*Z", epsilon=0.3, **o),
    "ground_energy": lambda **o: qnhe.ground_energy("ZZ + 0.5*XI", precision=0.2, **o),
    "eigenstate": lambda **o: qnhe.eigenstate(
        "Z + 0.5*X", observables=["Z"], observable_precision=0.2, **o
    ),
    "generalized_eigenvalues": lambda **o: qnhe.generalized_eigenvalues(
        "X + 0.5*Z", "I + 0.3*Z", precision=0.2, **o
    ),
    "polynomial_eigenvalues": lambda **o: qnhe.polynomial_eigenvalues(
        "2*I + Z", "0.4*I + 0.3*X", "I", near=1j, precision=0.3, **o
    ),
    "polynomial_pseudospectrum": lambda **o: qnhe.polynomial_pseudospectrum(
        "2*I + Z", "0.3*X", "I", **PLANE, **o
    ),
    "steady_expectation": lambda **o: qnhe.steady_expectation(
        **DECAY, observable="ZI", precision=0.2, **o
    ),
    "ground_expectation": lambda **o: qnhe.ground_expectation(
        _square(), observable="ZI", precision=0.2, **o
    ),
    "factor_lindbladian": lambda **o: qnhe.factor_lindbladian(_square(), **o),
}

REMOTE = {
    "demo": lambda **o: qnhe.exceptional_point_experiment(**o),
    "sigma": lambda **o: qnhe.sigma_min(POINT, at=0.1, precision=0.2, **o),
    "map": lambda **o: qnhe.pseudospectrum(POINT, **PLANE | {"precision": 0.4}, **o),
}


def hashed(counts):
    return hashlib.sha256(json.dumps(counts).encode()).hexdigest()


def shown(value):
    """An argument in JSON's types, with an operator as its matrix."""
    if isinstance(value, list | tuple):
        return [shown(part) for part in value]
    if isinstance(value, qnhe.Lindbladian):
        return shown([value.hamiltonian, value.jumps])
    if isinstance(value, qnhe.BlockEncoding):
        return [round(value.alpha, 9), value.num_qubits]
    if hasattr(value, "to_matrix"):
        return repr(qnhe.reference.matrix(value).round(9).tolist())
    return repr(value)


def types_in(value):
    """The Python types of a value and of its parts, which JSON does not keep."""
    if isinstance(value, list | tuple):
        return [type(value).__name__, *sorted({str(types_in(part)) for part in value})]
    return type(value.item() if isinstance(value, np.generic) else value).__name__


def described(result):
    saved = result.to_dict()
    fields = [field.name for field in dataclasses.fields(result) if field.name in saved]
    types = {name: types_in(getattr(result, name)) for name in fields}
    return {"class": type(result).__name__, "dict": saved, "types": types}


def inspected(folder):
    run = qnhe.open_run(folder)
    request = {name: shown(value) for name, value in run.request().items()}
    return {"summary": run.summary(), "request": request, "counts": hashed(run.counts())}
