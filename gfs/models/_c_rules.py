"""Rules as C. Each part gives its own share of the code."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from gfs._c_source import block, comment, function, helpers, number, template
from gfs.errors import ParameterError
from gfs.fuzzy import TConorm, TimeInState, TNorm, Variable
from gfs.models._base import FuzzyModel

if TYPE_CHECKING:
    from gfs.models.systems._outputs import Sugeno


def c_functions(
    model: FuzzyModel,
    inputs: Sequence[str],
    prefix: str,
    missing: float | None,
    before: list[str],
    after: Sequence[str] = (),
) -> str:
    """`infer`, and all that it calls. Statements come `before` the conclusion, and `after` it."""
    table, states = model.table, f"{prefix.upper()}_STATES"
    timers = {name: kind for name, kind in model.inputs.items() if isinstance(kind, TimeInState)}
    code, first, degrees, count = "", {}, [], 0
    values = {name: f"x[{v}]" for v, name in enumerate(inputs)}
    values |= {name: f"s->timer[{k}]" for k, name in enumerate(timers)}
    for v, (name, variable) in enumerate(table.inputs.items()):
        code += c_labels(f"labels_{v}", name, variable)
        degrees.append(f"labels_{v}({values[name]}, degree + {count});")
        first[name], count = count, count + len(variable.labels)

    lines = [f"float score[{states}] = {{0}};"]
    lines += [f"float degree[{count}], joint;"] * bool(count) + ["(void)x;", *degrees, ""]
    for rule, source, target in zip(table.rules, table.sources, table.targets, strict=True):
        lines.append(comment(rule))
        for position, name in enumerate(name for name in first if name in rule.conditions):
            chosen = [label in rule.conditions[name] for label in table.inputs[name].labels]
            degree = f'any_of(degree + {first[name]}, "{"".join(str(int(c)) for c in chosen)}")'
            if sum(chosen) == 1:
                degree = f"degree[{first[name] + chosen.index(True)}]"
            if missing is not None:
                degree = f"isnan({values[name]}) ? {number(missing)} : {degree}"
            lines.append(f"joint = t_norm(joint, {degree});" if position else f"joint = {degree};")
        firing = "joint" if rule.conditions else "1.0f"
        if source >= 0:
            firing = f"t_norm(s->activation[{source}], {firing})"
        if rule.weight != 1:
            firing += f" * {number(rule.weight)}"
        score = f"score[{target}]"
        gathered = f"+= {firing}" if model._inference.summed else f"= larger({score}, {firing})"
        lines += [f"{score} {gathered};", ""]
    lines += [*before, f"conclude(score, s->activation, {states});"]

    head = "void conclude(const float *score, float *activation, int states)"
    code += function(head, model._inference.c_conclude())
    if timers:
        lines[-1:-1] = [f"float before[{states}];", "memcpy(before, s->activation, sizeof before);"]
    for k, timer in enumerate(timers.values()):
        head = f"float tick_{k}(float value, const float *before, const float *after, int states)"
        code += function(head, f"return {timer.c_tick()};")
        lines.append(f"s->timer[{k}] = tick_{k}(s->timer[{k}], before, s->activation, {states});")
    lines += after
    code += c_infer(prefix, lines)
    return helpers(c_library(table.t_norm, table.t_conorm, table.inputs.values()), code) + code


def c_labels(head: str, name: str, variable: Variable) -> str:
    """The function called `head` that gives the degrees of a variable's labels."""
    definition = function(f"void {head}(float x, float *degree)", variable.c_memberships())
    return f"{comment(f'{name}: {variable}')}\n{definition}"


def c_infer(prefix: str, lines: list[str]) -> str:
    """The function in which `CCode.functions` ends."""
    return f"static void infer({prefix}_state *s, const float *x)\n{{\n{block(lines)}\n}}\n"


def c_operator(norm: TNorm | TConorm, role: str) -> str:
    """The C expression of an operator."""
    if norm.c_expression is None:
        raise ParameterError(
            f"cannot export to C: the {role} is your own Python function {str(norm)!r}, "
            "with no c_expression"
        )
    return norm.c_expression


def c_library(t_norm: TNorm, t_conorm: TConorm, variables: Iterable[Variable]) -> str:
    """The functions that the parts may call."""
    values: dict[str, str] = {}
    for role, norm in (("t_norm", t_norm), ("t_conorm", t_conorm)):
        values |= {role: c_operator(norm, role), f"{role}_name": comment(norm)}
    shapes = dict.fromkeys(variable.c_library.strip() for variable in variables)
    return "\n\n".join([template("gfs.models", "_rules.c", **values).strip(), *shapes])


def c_held(value: str, bounds: tuple[float, float] | None) -> str:
    """An expression, within `bounds` if there are any."""
    return f"held({value}, {number(bounds[0])}, {number(bounds[1])})" if bounds else value


def c_fallback(default: float | None) -> str:
    """An output when no rule fires."""
    return "NAN" if default is None else number(default)


def c_sugeno(output: "Sugeno", fired: list[tuple[str, int]], values: Mapping[str, str]) -> str:
    """An output as an expression, given one for each firing, with its label, and for each input."""
    if not output.built_in:
        raise ParameterError(f"cannot export to C: {type(output).__name__} has its own conclude")
    terms = list(output.terms.values())
    parts = (f"\n        weigh({rule}, {terms[k].c_value(values)})" for rule, k in fired)
    weight = " + ".join(rule for rule, _ in fired)
    result = f"({' +'.join(parts)})" + f"\n    / ({weight})" * output.averages
    return f"{weight} > 0.0f ? {c_held(result, output.bounds)} : {c_fallback(output.default)}"
