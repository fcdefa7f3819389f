"""Opening a model file of any kind."""

import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

from gfs._atomic import StrPath
from gfs.errors import ModelFileError
from gfs.io._model_file import read_model_file

# A file picks one of these by its kind; it can never name code of its own.
_CLASSES = {
    "state_machine": "gfs.models:FuzzyStateMachine",
    "rule_base": "gfs.models:FuzzyRuleBase",
    "activity_model": "gfs.har:ActivityModel",
    "sax": "gfs.har:SAXRecogniser",
}


def load(path: StrPath, custom: Mapping[str, Callable[..., Any]] | None = None) -> Any:
    """Read a model that was written by its ``save`` method or by the command line.

    Parameters
    ----------
    path
        The JSON file.
    custom
        Your own operators and features by name, if the model uses any. A file holds no code.

    Returns
    -------
    model
        A `FuzzyStateMachine`, `FuzzyRuleBase`, `gfs.har.ActivityModel` or
        `gfs.har.SAXRecogniser`.

    Raises
    ------
    gfs.errors.ModelFileError
        If the file is absent, damaged, or of a newer format.
    """
    described = read_model_file(path)
    kind = described.get("kind")
    if not isinstance(kind, str) or kind not in _CLASSES:
        raise ModelFileError(f"{path}: unknown kind of model {kind!r}; known: {list(_CLASSES)}")
    try:
        return pkgutil.resolve_name(_CLASSES[kind]).from_dict(described, custom)
    except KeyError as error:
        raise ModelFileError(f"{path}: damaged: the field {error} is missing") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelFileError(f"{path}: cannot load the model: {error}") from error
