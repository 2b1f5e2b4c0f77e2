import pytest

import qnhe
from qnhe.execution.forecast import Forecast, Task
from qnhe.execution.rounds import Round, complete, together


def echo(name, rounds):
    """Asks for one more circuit in each round, and keeps what it has if a round fails."""
    heard = []
    for size in range(1, rounds + 1):
        try:
            heard += yield Round([name] * size, [size] * size)
        except qnhe.RunError:
            break
    return heard


def test_independent_estimates_share_each_batch_and_get_their_own_counts():
    batches = []

    def sample(circuits, shots):
        batches.append("".join(circuits))
        return [f"{circuit}{amount}" for circuit, amount in zip(circuits, shots, strict=True)]

    answers = complete(together([echo("a", 1), echo("b", 0), echo("c", 2)]), sample)
    assert batches == ["ac", "cc"]
    assert answers == [["a1"], [], ["c1", "c2", "c2"]]


def test_a_failed_round_reaches_every_estimate():
    def sample(circuits, shots):
        if len(circuits) > 2:
            raise qnhe.RunError("too many")
        return circuits

    def stubborn():
        yield Round("xyz", [1] * 3)

    assert complete(together([echo("a", 3), echo("b", 3)]), sample) == [["a"], ["b"]]
    with pytest.raises(qnhe.RunError, match="too many"):
        complete(together([echo("a", 3), stubborn()]), sample)


def test_forecasts_add():
    a, b, c = (Task(name, 1) for name in "abc")
    assert Forecast([a]) + Forecast([b]) == Forecast([a, b])
    assert Forecast([a]) + Forecast([b], [c]) == Forecast([a, b], [a, c])
    assert (Forecast([a]) + Forecast([a], [c], [b], ("if",))).typical == [a, b]
    assert (Forecast([a], [b]) * 3).most == [Task("b", 1, 3)]


def test_the_points_of_a_map_wait_in_the_queue_together(tmp_path):
    qnhe.pseudospectrum(
        "X - 1j*Z", grid=2, precision=0.5, form="synthesized", backend="aer:forte", run_dir=tmp_path
    )
    assert qnhe.open_run(tmp_path).summary()["batches"] == 1
