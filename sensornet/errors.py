"""What sensornet raises and warns of."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A scenario, a file or an argument cannot be used. It is a `ValueError`.

    The message names the key or the place in a file, the cause and the remedy. An error inside one
    of your own functions is reported this way too, with its line.

    Example:
        >>> import sensornet
        >>> try:
        ...     sensornet.Links(los=0.1)
        ... except sensornet.InputError as error:
        ...     print(error)
        unknown key 'los'; did you mean 'loss'?
    """


class StudyError(RuntimeError):
    """A study stopped for a reason other than its input. It is a `RuntimeError`.

    The cause may be a file that cannot be written, or a worker process that died. If the study has
    a results folder, its finished runs are kept there, and the same call goes on from them.

    Example:
        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> try:
        ...     sensornet.save_mat(sensornet.run(scenario, jobs=1), "nowhere/ring.mat")
        ... except sensornet.StudyError as error:
        ...     print(error)
        nowhere/ring.mat: cannot be written ...
    """


class ScenarioWarning(UserWarning):
    """A scenario will run, but probably not as you hope. It is a `UserWarning`.

    Python's `warnings` module can silence it, or turn it into an error. The same texts are in the
    report, in `Results.manifest["warnings"]`, and in what `check` returns.

    Example:
        The radius is too short to join these nodes into one network.

        >>> import warnings
        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     network={"nodes": 6, "radius": 0.3},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", sensornet.ScenarioWarning)
        ...     found = sensornet.check(scenario)
        >>> print(caught[0].message)
        the network is disconnected, into 3 components: ...
    """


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
