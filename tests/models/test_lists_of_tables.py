import numpy as np
import pandas as pd
import pytest

from gfs import FuzzyRuleBase, FuzzySystem, Partition, Rule
from gfs.errors import DataError
from gfs.models import Sugeno, SystemRule

HEAT = {"heat": Partition([20, 30])}
SYSTEM = FuzzySystem(
    HEAT,
    {"fan": Sugeno({"low": 0, "high": 100})},
    [SystemRule({"heat": label}, {"fan": label}) for label in ("low", "high")],
)
RULE_BASE = FuzzyRuleBase(["off", "on"], HEAT, [Rule(None, "on", {"heat": "high"})])


@pytest.mark.parametrize("form", [list, np.array, lambda rows: pd.DataFrame(rows, columns=[*HEAT])])
@pytest.mark.parametrize(("model", "cold", "hot"), [(SYSTEM, 0, 100), (RULE_BASE, "off", "on")])
def test_a_list_of_tables_gives_a_list(model, cold, hot, form):
    tables = [form([[15], [35]]), form([[35]])]
    assert [one.tolist() for one in model.predict(tables)] == [[cold, hot], [hot]]
    with pytest.raises(DataError, match=r"table 1: .*row 0, column 'heat' is NaN"):
        model.predict([tables[0], form([[np.nan]])])
    with pytest.raises(DataError, match="a list of tables; give one at a time"):
        model.explain(tables, 0)
