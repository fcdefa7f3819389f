"""Assembling and writing the three files of a C export."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gfs._atomic import StrPath, atomic_write
from gfs.errors import ParameterError
from gfs.export import _inference
from gfs.export._inference import Model, missing_degree, outcomes
from gfs.export._source import FrontEnd, block, comment, helpers, number, string, template
from gfs.fuzzy import Categories
from gfs.models import FuzzyStateMachine


def to_c(model: Any, directory: StrPath, prefix: str = "model") -> list[Path]:
    """Write a model as C99 in `float`, with no heap and no globals that change.

    Parameters
    ----------
    model : FuzzyStateMachine, FuzzyRuleBase, or an ActivityModel around a machine
        An activity model takes its filters, and the features that its rules read, with it.
        Your own operators and features are Python, and are refused.
    directory : path
        Made if need be. ``model.h``, ``model.c`` and an example ``main.c`` in it are replaced.
    prefix : str, default="model"
        Begins every public C name, so that several models can be linked into one program.

    Returns
    -------
    list of Path
        The three files.

    Examples
    --------
    >>> import tempfile
    >>> from gfs import FuzzyStateMachine, Partition, Rule
    >>> machine = FuzzyStateMachine(
    ...     ["off", "on"], {"light": Partition([10, 50])}, [Rule("off", "on", {"light": "high"})]
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print([path.name for path in to_c(machine, folder, prefix="room")])
    ['model.h', 'model.c', 'main.c']
    """
    if not isinstance(prefix, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,23}", prefix):
        raise ParameterError(
            "prefix must be an ASCII letter and up to 23 more letters, digits or underscores, "
            f"not {prefix!r}"
        )
    export = _Export(model, prefix)
    texts = {"model.h": export.header(), "model.c": export.source(), "main.c": export.main()}
    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as files:  # none is replaced until all are written
        for name, text in texts.items():
            files.enter_context(atomic_write(folder / name)).write(text)
    return [folder / name for name in texts]


class _Export:
    """The text of each file."""

    def __init__(self, model: Any, prefix: str) -> None:
        self.front: FrontEnd | None = None
        if hasattr(model, "_c_front_end"):
            self.front = model._c_front_end()
        recogniser = self.front.recogniser if self.front else model
        if not isinstance(recogniser, Model):
            hint = "; pass its model_" if hasattr(recogniser, "fit") else ""
            raise ParameterError(
                f"cannot export a {type(recogniser).__name__} to C: only fuzzy state machines "
                f"and rule bases can be exported{hint}"
            )
        self.model, self.prefix, self.macro = recogniser, prefix, prefix.upper()
        self.inputs = self.front.features if self.front else list(self.model.inputs)
        self.sample = self.front.sample if self.front else self.inputs
        self.states = outcomes(self.model)
        self.takes_missing = missing_degree(self.model) is not None
        self.categories = [
            (v, code, label)
            for v, kind in enumerate(self.model.inputs.values())
            if isinstance(kind, Categories)
            for code, label in enumerate(kind.labels)
        ]

    def header(self) -> str:
        sample = []
        for v, name in enumerate(self.sample):
            sample.append(comment(f"{v}: {name}"))
            codes = [f"{code} for {label}" for at, code, label in self.categories if at == v]
            if codes:
                sample.append(comment(f"   {', '.join(codes)}, -1 for any other"))
        if self.takes_missing:
            sample.append("/* NAN is a missing value. */")
        fields = [f"float activation[{self.macro}_STATES]; /* after the latest sample */"]
        rate = ""
        if self.front:
            fields += [f"float feature[{len(self.inputs)}]; /* what the rules read */"]
            fields += self.front.fields
            rate = f"#define {self.macro}_RATE {number(self.front.rate)} /* samples a second */\n"
        return self._fill(
            "model.h",
            sample="\n".join(sample),
            input_count=len(self.sample),
            rate=rate,
            states="\n".join(comment(f"{k}: {state}") for k, state in enumerate(self.states)),
            state_count=len(self.states),
            fields=block(fields),
        )

    def source(self) -> str:
        infer = _inference.infer(self.model, self.inputs, self.macro)
        library = _inference.library(self.model, self.macro)
        functions = helpers(library, infer + "strongest()") + infer
        step, limit = ["infer(s->activation, sample);"], "FLT_MAX"
        if self.front:
            head = f"static void measure({self.prefix}_state *s, const float *sample)"
            measure = f"{head}\n{{\n{block(self.front.body)}\n}}\n\n"
            functions = helpers(self.front.library, measure) + measure + functions
            step = ["measure(s, sample);", "infer(s->activation, s->feature);"]
            limit = number(self.front.limit)
        init = ["memset(s, 0, sizeof *s);"]
        if isinstance(self.model, FuzzyStateMachine):
            starts = enumerate(self.model.initial)
            init += [f"s->activation[{k}] = {number(degree)};" for k, degree in starts if degree]
        return self._fill(
            "model.c",
            names=block([string(state) + "," for state in self.states]),
            knots=_inference.knot_arrays(self.model, self.inputs),
            functions=functions,
            init=block(init),
            unusable="isinf(sample[i])"
            if self.takes_missing
            else f"!(fabsf(sample[i]) <= {limit})",
            step=block(step),
        )

    def main(self) -> str:
        count = len(self.sample)
        categories, read = "", "read_number(trim(field), &sample[i])"
        if self.categories:
            rows = [
                f"{{{v}, {code}, {int(type(label) in (int, float))}, {string(label)}}},"
                for v, code, label in self.categories
            ]
            categories = self._fill("categories.c", rows=block(rows))
            read = "read_value(i, trim(field), &sample[i])"
        noun = "value" if self.categories else "number"
        expected = f"{count} {noun}{'s' if count > 1 else ''}"
        return self._fill("main.c", categories=categories, read=read, expected=expected)

    def _fill(self, name: str, **values: Any) -> str:
        machine = isinstance(self.model, FuzzyStateMachine)
        title = "A fuzzy state machine" if machine else "A fuzzy rule base"
        return template(
            "gfs.export",
            f"_templates/{name}",
            prefix=self.prefix,
            PREFIX=self.macro,
            title=f"{title} with its features" if self.front else title,
            refused="an infinite value" if self.takes_missing else "a missing or infinite value",
            **values,
        )
