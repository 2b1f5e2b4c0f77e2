import pytest

SPIN = ("steady", "--hamiltonian", "0.5*X", "--jump", "0.5*X + 0.5j*Y")
SQUARE = "1.125*II - 0.5*IY + 0.5*YI - 0.5*IZ - 0.5*ZI - 0.5*XX - 0.25*YZ + 0.25*ZY + 0.375*ZZ"


@pytest.mark.parametrize(
    "words", [SPIN, (*SPIN, "--gap", "0.5"), ("steady", "--ground-of", SQUARE)]
)
def test_steady(cli_json, words):
    result = cli_json(*words, "--observable", "ZI", "--seed", 1)
    assert abs(result["value"] - 3 / 7) <= result["error"] <= 0.02
    assert result["error"] == pytest.approx(sum(result["error_parts"].values()))


def test_steady_says_where_its_time_came_from(cli):
    code, output, _ = cli(*SPIN, "--observable", "-YI", "--mixing-time", 2, "--no-verify")
    assert code == 0
    assert "from the given mixing time" in output


def test_a_recorded_run_is_replayed(cli_json, tmp_path):
    words = ("steady", "--ground-of", SQUARE, "--observable", "ZI", "--run-dir", tmp_path / "run")
    assert cli_json(*words, "--seed", 1)["value"] == cli_json(*words, "--seed", 1)["value"]


def test_the_output_of_factor_is_input_for_steady(cli_json):
    found = cli_json("factor", SQUARE)
    assert (found["status"], found["backend"]) == ("unique", "classical")
    assert found["ground_energy"] == pytest.approx(0, abs=1e-12)
    (jump,), hamiltonian = found["value"]["jumps"], found["value"]["hamiltonian"]
    words = ("--hamiltonian", hamiltonian, "--jump", jump, "--observable", "YI", "--seed", 2)
    assert cli_json("steady", *words)["value"] == pytest.approx(-6 / 7, abs=0.02)


def test_factor_says_that_it_is_classical_and_when_it_finds_nothing(cli, cli_json):
    code, output, _ = cli("factor", "ZI")
    assert code == 0
    assert "none found" in output
    assert "a classical computation" in output
    assert cli_json("factor", "ZI")["value"] is None


def test_factor_takes_the_options_of_every_solver(cli, cli_json, tmp_path):
    flags = "--backend", "ionq:forte-1", "--seed", 3, "--confidence", 0.9, "--gate-level"
    found = cli_json("factor", SQUARE, *flags, "--encoding", "pauli", "--run-dir", tmp_path / "run")
    assert found["value"] == cli_json("factor", SQUARE)["value"] is not None
    assert (found["backend"], found["seed"], found["cost"]["shots"]) == ("classical", 3, 0)
    assert "no effect: backend, confidence, encoding, gate_level" in found["warnings"][0]
    assert cli_json("runs", "resume", tmp_path / "run")["value"] == found["value"]
    planned = cli_json("factor", SQUARE, "--dry-run")
    assert (planned["value"], planned["cost"]["circuits"]) == (None, 0)
    assert cli("factor", SQUARE, "--backend", "nowhere")[0] == 2


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ((*SPIN, "--observable", "Z"), 2, "wrong width: it has 1 qubit, and needs 2 qubits"),
        ((*SPIN, "--observable", "1j*ZI"), 2, "must be Hermitian"),
        ((*SPIN, "--observable", "ZI", "--gap", "wide"), 2, "gap must be a positive number"),
        ((*SPIN, "--observable", "ZI", "--gap", "1", "--mixing-time", "1"), 2, "not both"),
        ((*SPIN, "--observable", "ZI", "--no-verify"), 2, "needs the gap"),
        ((*SPIN, "--observable", "ZI", "--precision", "1e-9"), 2, "less precision"),
        ((*SPIN, "--observable", "ZI", "--ground-of", SQUARE), 2, "not both"),
        ((*SPIN, "--observable", "ZI", "--backend", "aer:forte", "--layout", "reset"), 2, "reset"),
        ((*SPIN, "--observable", "ZI", "--shots", "5"), 1, "too small for 5 shots"),
        (("steady", "--jump", "Z", "--observable", "ZI"), 1, "not unique"),
        (("steady", "--observable", "ZI"), 2, "needs a Hamiltonian or at least one jump"),
        (("steady", "--ground-of", "ZI", "--observable", "ZI"), 2, "No Lindbladian was found"),
    ],
)
def test_failures_name_their_cause(cli, words, code, message):
    status, output, errors = cli(*words)
    assert (status, output) == (code, "")
    assert message in errors


def test_a_matrix_jump_on_two_qubits_is_declared(cli_json):
    def declared(jump):
        return cli_json("steady", "--jump", jump, "--observable", "ZIII", "--dry-run")[
            "classical_inputs"
        ]

    assert "singular vectors" in declared("[[0,1,0,0],[0,0,2,0],[0,0,0,1j],[0,0,0,0]]")[0]
    assert declared("XX + 1j*YZ") == []
