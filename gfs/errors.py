"""The errors that gfs raises on purpose. Each message names the cause and the place."""


class GfsError(Exception):
    """Base class of every error of this library."""


class DataError(GfsError, ValueError):
    """Data, in memory or in a file, is damaged, ambiguous or unsuitable."""


class ParameterError(GfsError, ValueError):
    """A setting, or the definition of a model, is not valid."""


class ModelFileError(GfsError, ValueError):
    """A model file or a checkpoint cannot be read or written."""
