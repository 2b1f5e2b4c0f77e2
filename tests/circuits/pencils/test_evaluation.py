import numpy as np
import pytest

import qnhe
from qnhe.circuits.pencils.evaluation import Evaluation
from tests.circuits.encodings.contract import assert_block
from tests.pencils import random_polynomial


@pytest.mark.parametrize(("size", "degree", "zero"), [(3, 1, None), (2, 2, 0), (2, 4, 2)])
def test_one_template_gives_the_polynomial_everywhere(size, degree, zero):
    matrices = random_polynomial(size, degree, 1)
    encodings = [*map(qnhe.block_encode, matrices)]
    if zero is not None:
        matrices[zero], encodings[zero] = 0 * matrices[zero], None
    evaluation = Evaluation(encodings, reach=2)
    for z in (0, -0.7 + 1.1j):
        encoding, expected = evaluation.at(z), np.polynomial.polynomial.polyval(z, matrices)
        assert_block(encoding, expected)
    assert_block(encoding, expected.conj().T, encoding.gate.inverse())


def test_structured_encodings_share_their_ancillas():
    texts = ["XI + 0.5j*ZZ - YX", "hatano-nelson:sites=4,gamma=0.3"]
    encoding = Evaluation([qnhe.block_encode(text) for text in texts], reach=1).at(0.6j)
    assert_block(encoding, qnhe.reference.matrix(texts[0]) + 0.6j * qnhe.reference.matrix(texts[1]))
