import pytest


def test_encode(cli, cli_json, tmp_path):
    printed = cli_json("encode", "-ZZI + 0.3j*IIZ - 0.5*XII", "--export", tmp_path)
    value = printed["value"]
    assert value["alpha"] == pytest.approx(1.25**0.5 + 0.3)
    assert value["two_qubit_gates"] < value["step_two_qubit_gates"]
    assert value["qubits"] == printed["cost"]["qubits"]
    assert len(list(tmp_path.iterdir())) == 2
    code, output, _ = cli("encode", "grcar", "--optimize", "qubits", "--target", "forte")
    assert code == 0
    assert "the narrowest" in output
    assert "singular value decomposition" in output


def test_study(cli, cli_json, tmp_path):
    files = ["--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png"]
    rows = cli_json("study", "ising", "--sizes", "2,3", "--targets", "cx,forte", *files)["value"]
    assert [(row["size"], row["target"]) for row in rows[:3]] == [
        (2, "cx"),
        (2, "forte"),
        (3, "cx"),
    ]
    assert len(list(tmp_path.iterdir())) == 2
    assert "most queries" in cli("study", "X - 1j*Z", "--precisions", "0.5", "--solver", "eig")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["encode", "X", "--target", "nothing"], "Unknown target"),
        (["encode", "X", "--max-qubits", "0"], "max_qubits"),
        (["study", "X", "--sizes", "2"], "To sweep sizes"),
        (["study", "ising", "--sizes", "2,x"], "whole numbers"),
        (["study", "ising", "--sizes", ""], "at least one"),
        (["study", "ising", "--precisions", "-1"], "positive"),
        (["study", "ising", "--encodings", "diagonal"], "needs a diagonal"),
        (["study", "ising", "--csv", "no/such/a.csv"], "Cannot save"),
    ],
)
def test_bad_input(cli, words, message):
    code, output, errors = cli(*words)
    assert (code, output) == (2, "")
    assert message in errors
