import numpy as np
import pandas as pd
import pytest

import gfs
from gfs.errors import ParameterError
from gfs.signals import SignalModel, WindowFeatures
from tests.systems.test_fll import KILN

plot = pytest.importorskip("gfs.plot")


@pytest.fixture
def kiln(tmp_path):
    (tmp_path / "kiln.fll").write_text(KILN)
    yield gfs.load(tmp_path / "kiln.fll")
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_a_line_shows_the_output_at_the_other_inputs(kiln):
    x, y = plot.surface(kiln, "heat", "air", at={"load": 2}).lines[0].get_data()
    assert (x[0], x[-1]) == (0, 100)
    assert y == pytest.approx(np.where(x > 40, 5, 9))
    with pytest.raises(ParameterError, match="not one of the other inputs"):
        plot.surface(kiln, "heat", at={"heat": 2})


def test_an_explanation_has_a_bar_for_each_rule(kiln):
    ax = plot.explanation(kiln, [[50, 3]], 0)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([1 / 4, 1 / 6])
    assert ax.get_title() == "gas = 6.25, air = 7"


def test_an_explanation_of_a_system_behind_features(kiln):
    rows = pd.DataFrame({"load": [1, 3], "heat": [20, 50]})
    ax = plot.explanation(SignalModel(kiln, WindowFeatures([2]).fit(rows).plan_), rows, 1)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([1 / 4, 1 / 6])
    assert ax.get_title() == "gas = 6.25, air = 7"
