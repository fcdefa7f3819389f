"""Choosing a learner by name, and keeping what it learns."""

import json
import pkgutil
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from gfs.cli._console import INTERRUPTED, note, release_notes, say, shows_progress
from gfs.cli._options import pairs
from gfs.errors import ParameterError


class Learner(StrEnum):
    auto = "auto"
    pittsburgh = "pittsburgh"
    boosting = "boosting"
    ssga = "ssga"
    sax = "sax"


_OF_SEQUENCES = {
    Learner.auto: "gfs.learners:AutoLearner",
    Learner.pittsburgh: "gfs.learners:PittsburghLearner",
    Learner.boosting: "gfs.learners:BoostingLearner",
    Learner.ssga: "gfs.learners:SSGAWrapper",
    Learner.sax: "gfs.har:SAXLearner",
}
_OF_ROWS = {
    Learner.auto: "gfs.learners:PittsburghClassifier",
    Learner.boosting: "gfs.learners:BoostingClassifier",
    Learner.pittsburgh: "gfs.learners:PittsburghClassifier",
}

Checkpoint = Annotated[
    Path | None,
    Option(metavar="FILE", help="Save progress here. The same command resumes from it."),
]


@dataclass
class Learning:
    """The learner and its settings."""

    learner: Annotated[Learner, Option(help="How to learn.")] = Learner.auto
    seed: Annotated[
        int, Option(metavar="N", min=0, max=2**32 - 1, help="The same seed gives the same model.")
    ] = 0
    jobs: Annotated[int, Option(metavar="N", help="Cores to use; -1 for all.")] = 1
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A setting of the learner; repeat it."),
    ] = None

    def build(self, checkpoint: Path | None = None, *, independent: bool = False) -> Any:
        """The estimator, not yet fitted."""
        classes = _OF_ROWS if independent else _OF_SEQUENCES
        if self.learner not in classes:
            raise ParameterError(
                f"{self.learner} learns from sequences; with --independent choose from "
                + ", ".join(classes)
            )
        estimator = pkgutil.resolve_name(classes[self.learner])()
        if self.learner == Learner.ssga:
            from gfs.selection import ICCFilter

            estimator.set_params(prefilter=ICCFilter(max_correlation=0.9), patience=3)
        known = estimator.get_params()
        if checkpoint is not None and "checkpoint" not in known:
            raise ParameterError(f"the {self.learner} learner is quick and takes no checkpoint")
        common = {"random_state": self.seed, "n_jobs": self.jobs, "checkpoint": checkpoint}
        common["verbose"] = shows_progress()
        given = pairs(self.settings, "--set", "generations=100")
        for name in given:
            if name not in known or name in common:
                raise ParameterError(
                    f"--set: {type(estimator).__name__} has no setting {name!r}; it has "
                    + ", ".join(name for name in known if name not in common)
                )
        estimator.set_params(**{name: value for name, value in common.items() if name in known})
        return estimator.set_params(**{name: _value(text) for name, text in given.items()})


def _value(text: str) -> Any:
    """A setting as JSON, or as Python spells its constants; failing that, as text."""
    try:
        return json.loads({"None": "null", "True": "true", "False": "false"}.get(text, text))
    except ValueError:
        return text


def keep(model: Any, estimator: Any, output: Path) -> None:
    """Save and print the model. If Ctrl-C ended the fit, say so and exit."""
    model.save(output)
    release_notes()
    print(model)
    if getattr(estimator, "stop_reason_", None) == "interrupted":
        resume = " The same command resumes the fit." if estimator.checkpoint else ""
        say(f"Interrupted. The best model so far is in {output}.{resume}")
        raise typer.Exit(INTERRUPTED)
    note(f"Wrote {output}.")
