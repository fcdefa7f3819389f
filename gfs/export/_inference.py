"""The partitions, rules and inference of a model, as C."""

from gfs.errors import ParameterError
from gfs.export._source import block, comment, number, numbers, template
from gfs.fuzzy import Partition
from gfs.models import FuzzyRuleBase, FuzzyStateMachine, Rule

Model = FuzzyStateMachine | FuzzyRuleBase

_OPERATORS = {
    "t_norm": {
        "min": "a < b ? a : b",
        "product": "a * b",
        "lukasiewicz": "a > 1.0f - b ? a - (1.0f - b) : 0.0f",
    },
    "t_conorm": {
        "max": "a > b ? a : b",
        "probabilistic_sum": "a + b * (1.0f - a)",
        "lukasiewicz": "a + b < 1.0f ? a + b : 1.0f",
    },
}


def outcomes(model: Model) -> tuple[object, ...]:
    """The states, or the classes."""
    return model.states if isinstance(model, FuzzyStateMachine) else model.classes


def missing_degree(model: Model) -> float | None:
    """The degree of a condition on a missing value, or None if those are refused."""
    return model.missing if isinstance(model, FuzzyRuleBase) else None


def library(model: Model, macro: str) -> str:
    """The functions that `infer` may call."""
    values = {"PREFIX": macro, "if_missing": "", "if_missing_code": ""}
    for role, expressions in _OPERATORS.items():
        operator = getattr(model, role)
        if not isinstance(operator, str):
            raise ParameterError(
                f"cannot export to C: the {role} is your own Python function "
                f"{getattr(operator, '__name__', operator)!r}; use one of {list(expressions)}"
            )
        values |= {role: expressions[operator], f"{role}_name": operator}
    if (missing := missing_degree(model)) is not None:
        for key, variable in (("if_missing", "x"), ("if_missing_code", "code")):
            values[key] = "\n" + block(
                [f"if (isnan({variable}))", f"    return {number(missing)};"]
            )
    return template("gfs.export", "_templates/inference.c", **values)


def knot_arrays(model: Model, inputs: list[str]) -> str:
    """An array for each partition that a rule reads."""
    used = {name for rule in model.rules for name in rule.conditions}
    return "".join(
        f"{comment(f'{name}: {model.inputs[name]}')}\n"
        f"static const float knots_{v}[] = {numbers(model.inputs[name].knots)};\n\n"
        for v, name in enumerate(inputs)
        if name in used and isinstance(model.inputs[name], Partition)
    )


def infer(model: Model, inputs: list[str], macro: str) -> str:
    """The function that updates the activations from the values `x` of `inputs`."""
    lines = [f"float score[{macro}_STATES] = {{0}};"]
    if any(rule.conditions for rule in model.rules):
        lines += ["float degree;", ""]
    else:
        lines += ["(void)x;", ""]
    for r in model._order:  # the order in which Python adds them up
        lines += [*_rule(model, model.rules[r], inputs), ""]
    lines += _conclusion(model, f"for (int k = 0; k < {macro}_STATES; k++)")
    head = f"static void infer(float activation[{macro}_STATES], const float *x)"
    return f"{head}\n{{\n{block(lines)}\n}}\n"


def _rule(model: Model, rule: Rule, inputs: list[str]) -> list[str]:
    lines = [comment(rule)]
    for position, name in enumerate(sorted(rule.conditions, key=inputs.index)):
        v, kind = inputs.index(name), model.inputs[name]
        chosen = "".join("1" if label in rule.conditions[name] else "0" for label in kind.labels)
        if isinstance(kind, Partition):
            degree = f'is(x[{v}], knots_{v}, "{chosen}")'
        else:
            degree = f'is_among(x[{v}], "{chosen}")'
        lines.append(f"degree = t_norm(degree, {degree});" if position else f"degree = {degree};")
    firing = "degree" if rule.conditions else "1.0f"
    if rule.source is not None:
        firing = f"t_norm(activation[{outcomes(model).index(rule.source)}], {firing})"
    if rule.weight != 1:
        firing += f" * {number(rule.weight)}"
    score = f"score[{outcomes(model).index(rule.target)}]"
    if model.inference == "single_winner":
        return [*lines, f"{score} = larger({score}, {firing});"]
    return [*lines, f"{score} += {firing};"]


def _conclusion(model: Model, for_each_state: str) -> list[str]:
    if isinstance(model, FuzzyRuleBase):
        return [
            comment(f"If no rule fires, the class is {model.default}."),
            "if (total(score) <= 0.0f)",
            f"    score[{model.classes.index(model.default)}] = 1.0f;",
            "const float sum = total(score);",
            for_each_state,
            "    activation[k] = score[k] / sum;",
        ]
    if model.inference == "single_winner":
        return [
            "/* The rule that fires most sets the state, if it passes the threshold. */",
            "const int winner = strongest(score);",
            f"if (score[winner] > {number(model.threshold)})",
            f"    {for_each_state}",
            "        activation[k] = k == winner ? 1.0f : 0.0f;",
        ]
    from gfs.models._recurrence import FLOOR  # imports numba, which nothing else here needs

    return [
        "/* Each state takes its share of the firing. If next to nothing fires, they stay. */",
        "const float sum = total(score);",
        f"if (sum > {number(FLOOR)})",
        f"    {for_each_state}",
        f"        activation[k] = score[k] / sum > {number(FLOOR)} ? score[k] / sum : 0.0f;",
    ]
