import pytest


def test_the_value_is_always_a_list(cli_json):
    one = cli_json("ground", "-ZZ - 0.75*XI", "--seed", 1)
    assert one["value"] == pytest.approx([-1.25], abs=one["error"])
    two = cli_json("ground", "X + Z", "--levels", 2, "--precision", 0.05, "--seed", 1)
    assert two["value"] == pytest.approx([-(2**0.5), 2**0.5], abs=0.05)
    assert two["spectrum_bounds"][0] <= -(2**0.5) + 1e-9


def test_a_non_hermitian_operator_is_sent_to_eig(cli):
    code, output, errors = cli("ground", "X - 1j*Z")
    assert (code, output) == (2, "")
    assert "qnhe eig" in errors


def test_text_and_picture(cli, tmp_path):
    code, output, _ = cli("ground", "Z", "--precision", 0.1, "--plot", tmp_path / "steps.png")
    assert code == 0
    assert output.startswith("energy")
    assert (tmp_path / "steps.png").stat().st_size > 5000
