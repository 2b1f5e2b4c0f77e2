import matplotlib.pyplot as plt
import pytest

import qnhe


@pytest.mark.parametrize("operator", ["X + Z", "0*Z"])
def test_one_bar_for_each_question_and_one_line_for_each_level(operator):
    result = qnhe.ground_energy(operator, levels=2, precision=0.1, seed=1)
    figure = qnhe.plot.bisection(result)
    assert len(figure.axes[0].patches) == len(result.questions)
    assert [line.get_ydata()[0] for line in figure.axes[0].lines] == result.value
    plt.close(figure)


def test_a_dry_run_is_refused():
    with pytest.raises(qnhe.InputError, match="dry run"):
        qnhe.plot.bisection(qnhe.ground_energy("X", dry_run=True))
