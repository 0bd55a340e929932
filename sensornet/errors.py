"""What sensornet raises and warns of."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """The user's input cannot be used. The message names the place, the cause and the remedy."""


class StudyError(RuntimeError):
    """A study stopped for a reason other than its input. Finished trials are kept."""


class ScenarioWarning(UserWarning):
    """A scenario will run, but probably not as its author hopes."""


@contextmanager
def blaming_function(key: str) -> Iterator[None]:
    """Report whatever a user's own function raises as an input error, with its line."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: {describe_error(error)}") from error


def describe_error(error: BaseException) -> str:
    """The error, after the first line outside this package that it passed through."""
    package = str(Path(__file__).parent)
    places = [
        f"{Path(frame.filename).name}, line {frame.lineno}: "
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<frozen"))
    ]
    return f"{''.join(places[:1])}{type(error).__name__}: {error}"
