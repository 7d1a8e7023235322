"""The failures that a user is told about, as opposed to bugs."""


class PhlockError(Exception):
    """The work could not be done. The message names the cause and the cure. Exit status 1."""


class InputError(PhlockError, ValueError):
    """A file, argument or message is at fault. Exit status 2."""
