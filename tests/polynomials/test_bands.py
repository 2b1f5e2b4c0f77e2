import numpy as np
import pytest

import qnhe
from qnhe.backends.simulators.folding.markers import marked_test
from qnhe.circuits.states.start import mixed_start
from qnhe.circuits.transforms.threshold import NOTCH, band_test
from qnhe.polynomials.bands import Band
from qnhe.polynomials.windows import Window

RANGES = [(0, 0.3), (0, 1e-8), (0.1, 0.3), (0.5, 0.51), (0.9, 1), (1e-5, 1.0001e-5), (0.2, 0.9)]


@pytest.mark.parametrize("leak", [0.07, 1e-3])
@pytest.mark.parametrize(("floor", "stop"), RANGES)
def test_a_band_falls_from_its_floor_to_its_stop(floor, stop, leak):
    band = Band.between(floor, stop, leak, 0.3)
    edge = band.inverse(0)
    falling = [band.at(x) for x in np.linspace(floor, edge, 50)]
    assert floor < band.inverse(0.3) < edge <= stop * (1 + 1e-12)
    assert falling == sorted(falling, reverse=True)
    assert max(band.at(x) for x in np.geomspace(edge, 1, 2000)) <= leak**2 * (1 + 1e-6)
    assert band.at(band.inverse(0.3)) == pytest.approx(0.3, rel=1e-6)
    assert band.degree <= 3.5 * np.arccosh(1 / leak) / (stop - floor)


@pytest.mark.parametrize(("floor", "stop"), RANGES)
def test_the_circuit_has_the_bands_filter(floor, stop):
    band = Band.between(floor, stop, 0.05, 0.3)
    x = band.inverse(0.4)
    encoding = qnhe.block_encode(np.diag([1j, x]), "diagonal")
    circuit = band_test(encoding, band, mixed_start(2), None)
    values = dict(zip(NOTCH, band.notch_phases, strict=True)) if band.magnifier else {}
    chance = marked_test(circuit).chances([values])[0, 1]
    assert chance == pytest.approx((0.4 + band.at(1)) / 2, abs=1e-5)


def test_every_long_window_of_the_ladder_is_nested():
    for x in np.geomspace(1e-10, 1e-3, 200):
        window = Window.stopping(x, 0.02)
        inner, outer = window.factors
        assert window.edge <= x
        assert max(inner.length, outer.length) < 5 * window.length**0.5
        y = 0.6 * window.edge
        assert outer.at((1 - inner.at(y)) ** 0.5) == pytest.approx(window.at(y), rel=1e-4)
