import gzip
import io
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.matlab import read_mat

MATRIX = np.array([[1 + 2j, 0, 3], [0, -1j, 4], [5, 0, 0]])


def saved(save, *args, **kwargs):
    stream = io.BytesIO()
    save(stream, *args, **kwargs)
    return stream.getvalue()


FILES = {
    "a.npy": saved(np.save, MATRIX),
    "fortran.npy": saved(np.save, np.asfortranarray(MATRIX, dtype=">c8")),
    "a.npy.gz": gzip.compress(saved(np.save, MATRIX)),
    "a.npz": saved(np.savez, MATRIX),
    "among.npz": saved(np.savez_compressed, A=MATRIX, n=3, b=np.ones(3)),
    **{
        f"{layout}.npz": saved(
            scipy.sparse.save_npz, scipy.sparse.coo_array(MATRIX).asformat(layout)
        )
        for layout in ("csr", "csc", "coo", "dia", "bsr")
    },
    "v4.mat": saved(scipy.io.savemat, {"A": MATRIX}, format="4"),
    "v6.mat": saved(scipy.io.savemat, {"n": 3, "A": MATRIX, "note": "text"}),
    "v7.mat": saved(scipy.io.savemat, {"A": MATRIX}, do_compression=True),
    "sparse.mat": saved(scipy.io.savemat, {"A": scipy.sparse.csc_array(MATRIX)}),
}


@pytest.mark.parametrize("name", FILES)
def test_formats(load, name):
    assert_array_equal(load(FILES[name], name), MATRIX)


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_short_gets_a_message(load, name):
    with pytest.raises(InputError, match="cut short"):
        load(FILES[name][: len(FILES[name]) * 2 // 3], name)


@pytest.mark.parametrize(
    "data",
    [
        saved(np.savez, A=MATRIX, B=2 * MATRIX),
        saved(scipy.io.savemat, {"A": MATRIX, "B": 2 * MATRIX}),
    ],
    ids=["npz", "mat"],
)
def test_choosing_a_variable(load, data):
    assert_array_equal(load(data, variable="B"), 2 * MATRIX)
    with pytest.raises(InputError, match=r"several variables: A \(3 × 3\), B .* adding :A"):
        load(data)
    with pytest.raises(InputError, match="no variable 'C'"):
        load(data, variable="C")


HUGE = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
CSR = {"format": b"csr", "shape": [2, 2], "data": [1.0], "indices": [0], "indptr": [0, 1, 1]}
REFUSED = {
    "pickled Python objects": saved(np.save, np.array([[{}]], dtype=object)),
    "a pickle": pickle.dumps(MATRIX),
    "too few bytes": saved(np.lib.format.write_array_header_1_0, HUGE),
    "must be numbers": saved(np.save, np.array([["a"]])),
    "2 × 2 × 2": saved(np.save, np.ones((2, 2, 2))),
    "damaged": saved(np.savez, **CSR | {"indices": [10**6]}),
    "limit": saved(np.savez, **CSR | {"shape": [10**12, 10**12]}),
    "class struct": saved(scipy.io.savemat, {"Problem": {"A": MATRIX}}),
    "-v7": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "neither text nor": bytes(range(256)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_faults_are_named(load, cause):
    with pytest.raises(InputError, match=cause):
        load(REFUSED[cause])


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: gzip.compress(zeros.tobytes(), compresslevel=6),
        lambda zeros: saved(np.savez_compressed, zeros),
        lambda zeros: saved(scipy.io.savemat, {"A": zeros}, do_compression=True),
    ],
    ids=["gzip", "npz", "mat"],
)
def test_a_file_that_unpacks_beyond_the_limit_is_never_held(load, monkeypatch, pack):
    zeros = np.zeros((2000, 2000))
    data = pack(zeros)
    monkeypatch.setattr(limits, "FILE_BYTES", limits.Limit("The size", zeros.nbytes - 1))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            load(data)
        assert tracemalloc.get_traced_memory()[1] < zeros.nbytes / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["v6.mat", "sparse.mat"])
def test_a_damaged_matlab_file_never_crashes_the_interpreter(name):
    data, refused = FILES[name], 0
    for place in range(128, len(data), 2):
        for byte in (b"\x00", b"\x08"):
            try:
                read_mat(data[:place] + byte + data[place + 1 :])
            except InputError:
                refused += 1
    assert refused > 20
