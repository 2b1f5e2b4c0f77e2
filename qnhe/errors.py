"""The errors that qnhe raises on purpose."""


class QnheError(Exception):
    """Base of every error that carries a message written for the user."""


class InputError(QnheError, ValueError):
    """The request is malformed or beyond a stated limit. The command line exits with 2."""


class RunError(QnheError, RuntimeError):
    """A valid request failed while running. The command line exits with 1."""
