import io
import sys

import pytest

import qnhe
from qnhe.cli import load_app, main
from qnhe.execution.forecast import Cost


def printed(monkeypatch, encoding, *words):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert not stop.value.code
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "label", "sign"),
    [("ascii", "sigma_min", "+/-"), ("cp1252", "sigma_min", "±"), ("utf-8", "σ_min", "±")],
)
def test_symbols_that_the_terminal_lacks_are_spelled_out(monkeypatch, encoding, label, sign):
    words = printed(monkeypatch, encoding, "sigma", "X", "--precision", "0.2").split()
    assert (words[0], words[2]) == (label, sign)


def test_the_models_read_well_in_ascii(monkeypatch):
    text = printed(monkeypatch, "ascii", "models")
    assert "X - igZ" in text
    assert "\\" not in text


def test_the_help_lists_commands_in_order_and_in_full(cli):
    names = [command.name for command in load_app().registered_commands]
    listing = cli("--help")[1].partition("Commands:")[2]
    places = [listing.index(f"\n  {name} ") for name in sorted(names)]
    assert places == sorted(places)
    assert "or a Markov chain's" in " ".join(listing.split())


def test_a_picture_that_cannot_be_written_is_refused_before_the_run(cli, tmp_path):
    (tmp_path / "taken.png").mkdir()
    code, output, errors = cli("eig", "X", "--plot", tmp_path / "taken.png")
    assert (code, output) == (2, "")
    assert "Cannot write to" in errors


def test_a_refused_run_leaves_pictures_as_they_were(cli, tmp_path):
    (tmp_path / "old.png").write_bytes(b"old")
    for name in ("old.png", "new.png"):
        assert cli("eig", "X +", "--plot", tmp_path / name)[0] == 2
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old.png": b"old"}


@pytest.mark.parametrize(
    ("cost", "text"),
    [
        (Cost(1, 1, 2000), "1 qubit, 1 circuit, 2,000 shots"),
        (
            Cost(9, 2, 1234 * 10**30, 10**400, 1500),
            "9 qubits, 2 circuits, 1.23e+33 shots, 1.00e+400 queries, degree up to 1,500",
        ),
    ],
)
def test_costs_are_readable(cost, text):
    assert str(cost) == text


def test_the_prompt_shows_the_plan_of_a_dry_run():
    result = qnhe.sigma_min("X", precision=0.2, dry_run=True)
    assert repr(result) == str(result)
    assert "largest circuit" in repr(result)
