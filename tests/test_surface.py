import json
import subprocess
import sys

from tests.surface import PINNED, REFERENCE, reference, surface

# A released default that gave way to a better one. The old value is still accepted.
SUPERSEDED = {"qnhe.sigma_min(form='walk')", "qnhe.pseudospectrum(form='walk')"} | {
    f"qnhe.{solver}(readout='sampling')"
    for solver in ("eigenvalue", "eigenvector", "gap", "liouvillian_gap", "pt_witness")
}


def test_nothing_released_has_changed_and_nothing_is_public_by_accident():
    pinned, now = set(json.loads(PINNED.read_text(encoding="utf-8"))), surface()
    assert sorted(pinned - now - SUPERSEDED) == [], "released programs would break"
    assert sorted(now - pinned) == [], (
        "run `python -m tests.surface` if these are meant to be public"
    )


def test_the_reference_is_current():
    assert REFERENCE.read_text(encoding="utf-8") == reference(), "run `python -m tests.surface`"


def test_the_help_imports_nothing_heavy():
    probe = "import sys, qnhe.cli; qnhe.cli.load_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"numpy", "scipy", "qiskit", "matplotlib", "rich"}.intersection(loaded)
