import numpy as np
import pytest


def test_eig(cli_json):
    one = cli_json("eig", "X - 0.6j*Z", "--near", "-1+0.2j", "--condition", 2, "--seed", 0)
    assert one["value"] == pytest.approx([-0.8, 0], abs=one["error"])
    assert one["backward_error"] < one["error"] <= 0.01
    both = cli_json("eig", "X - 0.6j*Z", "--all", "--seed", 0)
    assert np.allclose(both["value"], [[-0.8, 0], [0.8, 0]], atol=0.01)
    assert len(cli_json("eig", "X - 0.6j*Z", "--all", "--re", -2, 0, "--seed", 0)["value"]) == 1


@pytest.mark.parametrize(
    ("words", "value"),
    [
        (["gap", "X - 0.6j*Z", "--point", "-1"], 0.2),
        (["gap", "X - 0.6j*Z", "--line", "-1j", "1j"], 0.8),
        (["gap", "0.75*I + 0.25*X", "--markov"], 0.5),
        (
            [
                "liouvillian-gap",
                "--hamiltonian",
                "Z",
                "--jump",
                "0.5*X + 0.5j*Y",
                "--jump",
                "0.5*Z",
            ],
            1,
        ),
    ],
)
def test_gaps(cli_json, words, value):
    answer = cli_json(*words, "--seed", 0)
    assert abs(answer["value"] - value) <= answer["error"] <= 0.01


def test_pt_as_text_and_json(cli, cli_json):
    assert cli_json("pt", "X - 1.2j*Z", "--epsilon", 0.1, "--seed", 0)["value"] is True
    assert "false: every eigenvalue" in cli("pt", "X - 0.8j*Z", "--epsilon", 0.1, "--seed", 0)[1]


@pytest.mark.parametrize(
    "words",
    [
        ["eig", "X", "--all", "--rightmost"],
        ["gap", "X"],
        ["gap", "Z", "--markov"],
        ["liouvillian-gap"],
    ],
)
def test_bad_input_gets_one_line(cli, words):
    code, output, errors = cli(*words)
    assert (code, output, len(errors.splitlines())) == (2, "", 1)


@pytest.mark.parametrize(
    "words", [["eig", "X"], ["pt", "X - 2j*Z", "--epsilon", 0.1], ["gap", "X", "--markov"]]
)
def test_dry_run(cli_json, words):
    answer = cli_json(*words, "--dry-run")
    assert answer["value"] is None
    assert answer["cost"]["queries"] > 0
