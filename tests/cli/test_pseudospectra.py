import numpy as np
import pytest

import qnhe


def test_sigma_json(cli_json):
    answer = cli_json("sigma", "-ZZI + 0.3j*IIZ", "--at", "-1+2i", "--epsilon", 0.5, "--seed", 3)
    exact = qnhe.reference.sigma_min("-ZZI + 0.3j*IIZ", at=-1 + 2j)
    assert abs(answer["value"] - exact) <= answer["error"]
    assert answer["interval"][0] > 0.5
    assert (answer["verdict"], answer["at"], answer["seed"]) == ("outside", [-1, 2], 3)
    assert (answer["backend"], answer["confidence"]) == ("aer", 0.99)
    assert answer["cost"]["queries"] > answer["cost"]["shots"] > answer["cost"]["circuits"] > 0


def test_pseudospectrum_json_and_plot(cli_json, tmp_path):
    picture = tmp_path / "map.png"
    answer = cli_json(
        *("pseudospectrum", "pt-qubit:g=1", "--re", -1, 2, "--im", -0.5, 0, "--grid", 3),
        *("--precision", 0.1, "--plot", picture, "--compare"),
    )
    assert (answer["re"], answer["im"]) == ([-1, 0.5, 2], [-0.5, -0.25, 0])
    exact = np.hypot(1, np.hypot.outer(answer["im"], answer["re"])) - 1
    assert np.abs(answer["value"] - exact).max() <= answer["error"] <= 0.1
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_unequal_sides_and_lines(cli, cli_json):
    words = "pseudospectrum", "pt-qubit:g=1", "--precision", 0.1
    assert np.shape(cli_json(*words, "--grid", "4x3")["value"]) == (3, 4)
    assert np.shape(cli_json(*words, "--grid", 5, "--im", 0, 0)["value"]) == (1, 5)
    code, _, errors = cli(*words, "--grid", "many")
    assert code == 2
    assert "41x21" in errors


def test_demo_json(cli_json):
    answer = cli_json("demo", "--seed", 0)
    assert answer["verdicts"] == ["outside", "inside", "inside", "inside", "outside"]
    assert answer["value"] == pytest.approx([4.99e-3, 1.25e-3, 0, 1.25e-3, 4.99e-3], abs=1e-4)
    assert answer["cost"]["max_two_qubit_gates"] <= 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["[1 2 3; 4 5 6]", "--precision", 0.1], "square"),
        (["[1 nan; 0 1]", "--precision", 0.1], "finite"),
        (["X + * Z", "--precision", 0.1], "X + * Z"),
        (["absent.mtx", "--precision", 0.1], "absent.mtx"),
        (["X"], "precision"),
        (["X", "--precision", -1], "positive"),
        (["X", "--precision", "nan"], "finite"),
        (["X", "--precision", 1e-12], "less precision"),
        (["X", "--precision", 1e-320], "less precision"),
        (["grcar", "--precision", 1e-7, "--form", "walk"], "less precision"),
        (["grcar", "--precision", 1e-3, "--form", "qsvt"], "walk form"),
        (["ising:qubits=40", "--precision", 10], "qubits"),
        (["X", "--precision", 0.1, "--at", "one"], "one"),
        (["X", "--precision", 0.1, "--confidence", 1], "confidence"),
        (["X", "--precision", 0.1, "--count", 3], "dimension 2"),
        (["X", "--precision", 0.1, "--steps", 3], "dissipative"),
        (["X", "--precision", 0.1, "--plot", "absent/f.png"], "folder"),
    ],
)
def test_bad_input_gets_one_plain_message(cli, words, cause):
    code, output, errors = cli("sigma", *words, "--json")
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
