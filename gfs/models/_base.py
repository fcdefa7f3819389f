"""What the machine and the rule base share: rules that lead to a state or a class."""

from collections.abc import Iterable, Mapping

import numpy as np

from gfs._checks import one_of
from gfs._names import Name
from gfs._register import Custom, Json, fields
from gfs.errors import ParameterError
from gfs.fuzzy import Inference, Operator, TConorm, TNorm, Variable
from gfs.models._labelled import FIRST_SHAPES, LabelledModel
from gfs.models._model import Words
from gfs.models._rule import Rule
from gfs.models._rule_table import RuleTable
from gfs.models._wording import condition


class FuzzyModel(LabelledModel):
    """Rules that each lead to one state or class, and the inference that decides among them."""

    rules: tuple[Rule, ...]
    inference: str | Inference

    def _choose(self, inference: str | Inference, named: Mapping[str, Inference]) -> None:
        """Store `inference`, which is a part or one of the names that this model has for them."""
        self.inference = inference
        if not isinstance(inference, Inference):
            inference = named[one_of(inference, "inference", tuple(named))]
        self._inference = inference

    def _define(
        self,
        outcomes: tuple[Name, ...],
        inputs: Mapping[str, Variable],
        rules: Iterable[Rule],
        t_norm: Operator,
        t_conorm: Operator,
    ) -> None:
        """Check and store the parts; `outcomes` are the states or the classes."""
        if len({str(outcome) for outcome in outcomes}) < len(outcomes):
            raise ParameterError(f"the names {list(outcomes)} must differ when printed")
        self._take_inputs(inputs)
        self.rules, self._outcomes = tuple(rules), outcomes
        self.t_norm, self.t_conorm = t_norm, t_conorm
        self.table = RuleTable(outcomes, self.inputs, self.rules, t_norm, t_conorm)
        for r, rule in enumerate(self.rules):
            if rule.weight < 0 and not self.gives_points:
                raise ParameterError(
                    f"rule {r}: the weight {rule.weight:g} is negative, which {self.inference} "
                    "inference cannot take"
                )

    @property
    def output_names(self) -> tuple[Name, ...]:
        """The states, or the classes."""
        return self._outcomes

    @property
    def gives_points(self) -> bool:
        """Whether the rules give points, which may be negative, rather than compete by degree."""
        return self._inference.points

    @property
    def format_version(self) -> int:
        first = self.kind in ("state_machine", "rule_base") and not self.gives_points
        first &= all(variable.kind in FIRST_SHAPES for variable in self.inputs.values())
        settings = self.inference, self.t_norm, self.t_conorm
        own = any(isinstance(setting, Inference | TNorm | TConorm) for setting in settings)
        return 1 if first and not own else 2

    def used_inputs(self) -> tuple[str, ...]:
        return tuple(name for name in self.input_names if name in self.table.inputs)

    def masks(self) -> np.ndarray:
        """(rules, inputs, most labels): whether each rule chooses each label."""
        columns = {name: v for v, name in enumerate(self.inputs)}
        widest = max(len(variable.labels) for variable in self.inputs.values())
        masks = np.zeros((len(self.rules), len(columns), widest), bool)
        for mask, rule in zip(masks, self.rules, strict=True):
            for name, chosen in rule.conditions.items():
                mask[columns[name], [*map(self.inputs[name].labels.index, chosen)]] = True
        return masks

    def __hash__(self) -> int:
        return hash((self._outcomes, self.input_names, self.rules))

    def by_conclusion(self) -> dict[Name, tuple[str, list[Rule]]]:
        """For each outcome, a heading with its starting points, and its rules, strongest first."""
        groups = {}
        for outcome in self._outcomes:
            rules = [rule for rule in self.rules if rule.target == outcome]
            others = [rule for rule in rules if rule.conditions or rule.source is not None]
            start = sum(r.weight for r in rules if not r.conditions and r.source is None)
            heading = f"Points for {outcome}, starting from {round(start, 2) + 0.0:g}"
            groups[outcome] = heading, sorted(others, key=lambda rule: -abs(rule.weight))
        return groups

    def premise(self, rule: Rule, words: Words = None) -> str:
        """A rule's IF, with the rounded values at which each condition starts and fully holds."""
        parts = [] if rule.source is None else [f"the state is {rule.source}"]
        ways = self.t_conorm == "lukasiewicz", getattr(self, "missing", None) == 0
        for name, chosen in rule.conditions.items():
            holds = condition(self.inputs[name], chosen, *ways)
            parts.append(f"{(words or {}).get(name, name)} is {holds}")
        return f"IF {' AND '.join(parts)}" if parts else "always"

    def describe_rule(self, rule: Rule, words: Words = None) -> str:
        """One rule as the model prints it."""
        if not self.gives_points:
            return rule.describe(words)
        points = f"{rule.weight:+.2f}" if abs(rule.weight) >= 0.01 else f"{rule.weight:+.1g}"
        return f"{points:>6} {self.premise(rule, words)}"

    def _lines(self, words: Words) -> list[str]:
        if not self.gives_points:
            return [self.describe_rule(rule, words) for rule in self.rules]
        lines = []
        for heading, rules in self.by_conclusion().values():
            lines += [heading, *(f" {self.describe_rule(rule, words)}" for rule in rules)]
        return lines

    def _settings(self) -> dict[str, str]:
        return {
            "inference": str(self.inference),
            "operators": f"AND is {self.table.t_norm}, or is {self.table.t_conorm}",
        }

    @classmethod
    def _decode(cls, arguments: Json, custom: Custom) -> Json:
        decoded = super()._decode(arguments, custom)
        keys = ["source", "target", "conditions", "weight"]
        if isinstance(decoded.get("inference"), Mapping):
            decoded["inference"] = Inference.restore(decoded["inference"], custom)
        if "rules" in decoded:
            entries = enumerate(decoded["rules"])
            decoded["rules"] = [Rule(**fields(entry, keys, f"rule {r}")) for r, entry in entries]
        return decoded
