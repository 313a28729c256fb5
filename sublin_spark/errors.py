"""The errors that the library raises on purpose. Each message names a cause and a remedy."""


class SublinError(Exception):
    """The base of every error that the library raises on purpose."""


class InputError(SublinError, ValueError):
    """An argument, a file or a table is not what the call needs."""


class StoreError(SublinError):
    """A store is missing, damaged, replaced, or of a format that this release cannot read."""


class ConflictError(SublinError):
    """Another writer got there first. Nothing was changed, and the call can be repeated."""


class UnsupportedError(SublinError):
    """The graph, its oracle or this installation cannot do what was asked."""
