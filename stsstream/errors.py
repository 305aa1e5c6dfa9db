"""The errors that a user can mend. Each message is one line that names the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, message, name or address cannot be used as it is."""


class LinkError(ConnectionError):
    """The other end cannot be reached."""


@contextmanager
def writing_to(place: object, remedy: str) -> Iterator[None]:
    """Names the file that the system refused, or else `place`."""
    try:
        yield
    except OSError as error:
        refused = error.filename2 or error.filename or place
        raise InputError(f"cannot write {refused}: {error.strerror}; {remedy}") from error
