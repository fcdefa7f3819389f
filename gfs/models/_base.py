"""What the machine and the rule base share: inputs, rules, printing and saving."""

import functools
import html
import inspect
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np

from gfs._atomic import StrPath
from gfs.errors import ParameterError
from gfs.fuzzy import Categories, Operator, Partition
from gfs.fuzzy._operators import elementwise
from gfs.fuzzy._partition import plain
from gfs.models._rule import Rule

_CELLS = 1 << 17  # label degrees computed at a time, so that they stay in the processor's cache


class FuzzyModel:
    """Rules over partitioned inputs. Each argument of a subclass is also an attribute."""

    _kind: ClassVar[str]
    inputs: Mapping[str, Any]
    rules: tuple[Rule, ...]
    inference: str
    t_norm: Operator
    t_conorm: Operator

    def _define(
        self,
        outcomes: tuple[Any, ...],
        inputs: Mapping[str, Any],
        rules: Iterable[Rule],
        t_norm: Operator,
        t_conorm: Operator,
    ) -> None:
        """Check and store the parts; `outcomes` are the states or the classes."""
        if len({str(outcome) for outcome in outcomes}) < len(outcomes):
            raise ParameterError(f"the names {list(outcomes)} must differ when printed")
        if not isinstance(inputs, Mapping) or not inputs:
            raise ParameterError("inputs must map at least one name to its Partition")
        for name, labels in inputs.items():
            if not isinstance(name, str) or not isinstance(labels, Partition | Categories):
                raise ParameterError(
                    f"inputs must map text to a Partition, not {name!r} to {labels!r}"
                )
        self.inputs = MappingProxyType({plain(name): labels for name, labels in inputs.items()})
        self.rules = tuple(rules)
        self.t_norm, self.t_conorm = t_norm, t_conorm
        self._and, self._or = elementwise(t_norm, "t_norm"), elementwise(t_conorm, "t_conorm")
        self._outcomes = outcomes
        index = {outcome: k for k, outcome in enumerate(outcomes)}
        columns = {name: v for v, name in enumerate(self.inputs)}
        coded = [self._encode(r, rule, index, columns) for r, rule in enumerate(self.rules)]
        # Inference visits the rules in this order, so the order given cannot change a rounding.
        self._order = sorted(range(len(coded)), key=coded.__getitem__)
        coded = [coded[r] for r in self._order]
        self._targets = np.array([rule[0] for rule in coded], dtype=np.int64)
        self._sources = np.array([rule[1] for rule in coded], dtype=np.int64)
        self._weights = np.array([rule[3] for rule in coded], dtype=float)
        self._tabulate([rule[2] for rule in coded])

    def _encode(
        self, r: int, rule: Rule, index: dict[Any, int], columns: dict[str, int]
    ) -> tuple[Any, ...]:
        if not isinstance(rule, Rule):
            raise ParameterError(f"rule {r} must be a Rule, not {rule!r}")
        for outcome in (rule.source, rule.target):
            if outcome is not None and outcome not in index:
                raise ParameterError(f"rule {r}: unknown state {outcome!r}; use {list(index)}")
        conditions = []
        for name, chosen in rule.conditions.items():
            if name not in columns:
                raise ParameterError(f"rule {r}: unknown input {name!r}; use {list(columns)}")
            labels = self.inputs[name].labels
            for label in chosen:
                if label not in labels:
                    raise ParameterError(
                        f"rule {r}: {name!r} has no label {label!r}; use {list(labels)}"
                    )
            conditions.append((columns[name], tuple(sorted(map(labels.index, chosen)))))
        return index[rule.target], index.get(rule.source, -1), sorted(conditions), rule.weight

    def _tabulate(self, rules: list[list[tuple[int, tuple[int, ...]]]]) -> None:
        """Index the distinct conditions by their labels, and the rules by their conditions.

        Short rows are padded with −1, which points at a last, neutral degree.
        """
        offsets = np.cumsum([0] + [len(labels.labels) for labels in self.inputs.values()])
        conditions = {c: k for k, c in enumerate(sorted({c for rule in rules for c in rule}))}
        self._condition_inputs = np.array([v for v, _ in conditions], dtype=int)
        self._condition_labels = _padded([[offsets[v] + k for k in ks] for v, ks in conditions])
        self._rule_conditions = _padded([[conditions[c] for c in rule] for rule in rules])
        widest = max(offsets[-1], self._condition_labels.size, self._rule_conditions.size)
        self._chunk = max(1, _CELLS // int(widest))

    def _conditions(self, memberships: np.ndarray) -> np.ndarray:
        """The degree of each condition, from memberships shaped (all labels, rows)."""
        return _join(self._or, 0.0, memberships, self._condition_labels)

    def _antecedents(self, conditions: np.ndarray) -> np.ndarray:
        """The joint degree of each rule's conditions, shaped (rules, rows)."""
        return _join(self._and, 1.0, conditions, self._rule_conditions)

    def _ranked(self, strengths: np.ndarray) -> list[tuple[Rule, float]]:
        order = np.argsort(-strengths, kind="stable")
        return [(self.rules[self._order[r]], float(strengths[r])) for r in order if strengths[r]]

    @property
    def input_names(self) -> tuple[str, ...]:
        """The inputs, in the order that the columns of an array must have."""
        return tuple(self.inputs)

    def _arguments(self) -> dict[str, Any]:
        names = inspect.signature(type(self)).parameters
        return {name: getattr(self, name) for name in names} | {"inputs": dict(self.inputs)}

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**(self._arguments() | changes))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            raise AttributeError(f"a model cannot be changed; use replace({name}=...)")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a model cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self._arguments()), ()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, type(self))
            and self.input_names == other.input_names
            and self._arguments() == other._arguments()
        )

    def __hash__(self) -> int:
        return hash((self._outcomes, self.input_names, self.rules))

    def __str__(self) -> str:
        return "\n".join(map(str, self.rules)) or "(no rules)"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.rules)} rules over {len(self.inputs)} inputs>"

    def _settings(self) -> dict[str, str]:
        return {
            "inference": self.inference,
            "operators": f"AND is {_name(self.t_norm)}, or is {_name(self.t_conorm)}",
        }

    def _sections(self) -> dict[str, list[str]]:
        return {
            type(self).__name__: [f"{key}: {value}" for key, value in self._settings().items()],
            "Inputs": [f"{name}: {labels}" for name, labels in self.inputs.items()],
            "Rules": [str(rule) for rule in self.rules] or ["(none)"],
        }

    def summary(self) -> str:
        """The settings, where each label holds fully, and the rules, as text."""
        return "\n".join("\n  ".join([title, *rows]) for title, rows in self._sections().items())

    def _repr_html_(self) -> str:
        parts = []
        for title, rows in self._sections().items():
            items = "".join(f"<li><code>{html.escape(row)}</code></li>" for row in rows)
            parts.append(f"<b>{title}</b><ul>{items}</ul>")
        return f"<div>{''.join(parts)}</div>"

    def to_dict(self) -> dict[str, Any]:
        """The model as plain JSON values. Your own operator is stored by its name alone."""
        described = self._arguments()
        for name, value in described.items():
            if callable(value):
                described[name] = {"custom": _name(value)}
            elif isinstance(value, tuple):
                described[name] = list(value)
        described["inputs"] = [
            {"name": name} | {key: list(value) for key, value in vars(labels).items()}
            for name, labels in self.inputs.items()
        ]
        described["rules"] = [
            vars(rule) | {"conditions": {name: list(ls) for name, ls in rule.conditions.items()}}
            for rule in self.rules
        ]
        return {"kind": self._kind, **described}

    @classmethod
    def from_dict(
        cls, described: Mapping[str, Any], custom: Mapping[str, Callable[..., Any]] | None = None
    ) -> Self:
        """The inverse of `to_dict`. `custom` maps names to your own operators."""
        arguments = _fields(described, ["kind", *inspect.signature(cls).parameters], "the model")
        if arguments.pop("kind") != cls._kind:
            raise ParameterError(f"the model is a {described['kind']!r}, not a {cls._kind!r}")
        for role in ("t_norm", "t_conorm"):
            if isinstance(arguments[role], Mapping):
                name = arguments[role]["custom"]
                if name not in (custom or {}):
                    raise ParameterError(
                        f"the model's {role} is the function {name!r}, which no file can hold; "
                        f"pass custom={{{name!r}: the function}}"
                    )
                arguments[role] = (custom or {})[name]
        arguments["inputs"] = {}
        for v, entry in enumerate(described["inputs"]):
            keys = ["name", "labels", "knots"] if "knots" in entry else ["name", "labels"]
            parts = _fields(entry, keys, f"input {v}")
            name = parts.pop("name")
            if name in arguments["inputs"]:
                raise ParameterError(f"the input {name!r} is there twice")
            arguments["inputs"][name] = (Partition if "knots" in parts else Categories)(**parts)
        arguments["rules"] = [
            Rule(**_fields(entry, ["source", "target", "conditions", "weight"], f"rule {r}"))
            for r, entry in enumerate(described["rules"])
        ]
        return cls(**arguments)

    def save(self, path: StrPath) -> None:
        """Write the model as versioned JSON, atomically. `gfs.load` reads it back."""
        from gfs.io._model_file import write_model_file

        write_model_file(self.to_dict(), path)


def _name(operator: Operator) -> str:
    return operator if isinstance(operator, str) else getattr(operator, "__name__", "custom")


def _fields(entry: Any, keys: list[str], place: str) -> dict[str, Any]:
    """A copy of `entry`, which must have exactly `keys`."""
    if not isinstance(entry, Mapping):
        raise ParameterError(f"{place} must be an object with the fields {keys}")
    for key in [*keys, *entry]:
        if (key in keys) != (key in entry):
            cause = "lacks the field" if key in keys else "has the unknown field"
            raise ParameterError(f"{place} {cause} {key!r}")
    return dict(entry)


def _padded(rows: list[list[int]]) -> np.ndarray:
    table = np.full((len(rows), max([1, *map(len, rows)])), -1)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


def _join(operator: Any, neutral: float, degrees: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Fold `operator` over the rows of `degrees` that each row of `groups` lists."""
    padded = np.concatenate([degrees, np.full((1, degrees.shape[1]), neutral)])
    return functools.reduce(operator, padded[groups.T])
