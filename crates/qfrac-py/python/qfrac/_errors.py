"""The exceptions. Limits and ill-posed problems are statuses, not exceptions."""


class Error(Exception):
    """The base of qfrac's exceptions."""


class InputError(Error, ValueError):
    """The problem, the data or an option is malformed. The message names the place and the cause."""


class UnsupportedError(Error, ValueError):
    """The chosen method or relaxation does not fit the problem."""


class NotProvenError(Error):
    """A certificate does not prove its claim."""


class InternalError(Error, RuntimeError):
    """A fault in qfrac itself. Nothing is claimed about the problem."""
