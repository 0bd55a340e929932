"""A recording made ready for use: cleaned, and split into earlier and later rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensornet.errors import InputError
from sensornet.files.origin import listing
from sensornet.scenario.recording import Recording
from sensornet.steps.samples import as_samples, measurements_of, regressors_of
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Topology
from sensornet.world.recordings.cleaning import outliers, strays, without_trend
from sensornet.world.recordings.rows import leave_out, read_rows

LEAST_SAMPLES = 10  # of a node, or of a pair of nodes, for any statistic
_LARGEST = 1e30  # so that products of sums of squares stay finite


@dataclass(frozen=True, eq=False)
class History:
    """Samples as (rows, N, M + 1): u, then x. A gap has x = NaN and u = 0.

    Recorded noise has M = 0.
    """

    training: Floats
    later: Floats
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_history(recording: Recording, topology: Topology, without: tuple[str, ...]) -> History:
    notes: list[str] = []
    warnings: list[str] = []
    series = read_rows(recording, topology, without, notes, warnings)
    if (abs(series) > _LARGEST).any():
        raise InputError(
            f"recording.readings has a value past {_LARGEST:g}; bound the readings with "
            "recording.valid, or list the value in recording.readings.missing"
        )
    if recording.deviations is None and recording.valid is None:
        warnings += _warnings_of_strays(series, topology)
    lags, detrending = recording.lags or 0, recording.detrending
    if detrending == "difference":
        series = np.diff(series, axis=0)
    rows = len(series) - lags
    if rows < 1:
        raise InputError("recording: too few samples: no row is left to use; supply more rows")
    training = int(rows * recording.training + 1e-9)
    if detrending in ("mean", "line") or recording.deviations:
        series = _cleaned(series, lags + training, recording, topology, notes)
    samples = _with_lags(series, lags)
    gaps = np.isnan(samples).any(axis=2)
    samples[gaps] = as_samples(np.zeros(recording.replay_size), np.nan)
    if silent := [topology.ids[node] for node in np.flatnonzero(gaps.all(axis=0))]:
        raise InputError(
            f"recording: the chosen rows hold no usable sample of node {listing(silent)}; "
            f"{_more_samples(silent, topology)}"
        )
    notes.append(
        f"recording: Of {rows} rows, the first {training} are for training and the other "
        f"{rows - training} can be scored. Gaps: {gaps.mean():.1%}."
    )
    if gaps.mean() > 0.5 and not warnings:  # any other warning is nearer the cause
        warnings.append(
            f"recording: {gaps.mean():.0%} of the samples are gaps, in which nodes do not adapt. "
            "Raise recording.interval, or check recording.valid and the rows chosen"
        )
    return History(samples[:training], samples[training:], tuple(notes), tuple(warnings))


def require_samples(training: Floats, topology: Topology) -> None:
    """Refuse training rows, as (rows, N, columns), that are too few to learn from."""
    counts = np.count_nonzero(~np.isnan(training).any(axis=2), axis=0)
    if short := [topology.ids[node] for node in np.flatnonzero(counts < LEAST_SAMPLES)]:
        raise InputError(
            f"recording: too few samples of node {listing(short)} in the {len(training)} training "
            f"rows: {counts.min()}, where {LEAST_SAMPLES} are needed. Raise recording.training, "
            f"{_more_samples(short, topology)}"
        )


def require_variation(training: Floats, topology: Topology, size: Floats | float = 0.0) -> None:
    """Refuse readings, as (rows, N), that differ by no more than the rounding of their `size`."""
    spread = np.nanmax(training, axis=0) - np.nanmin(training, axis=0)
    is_constant = spread <= 1e-9 * np.maximum(size, np.nanmax(abs(training), axis=0))
    if stuck := [topology.ids[node] for node in np.flatnonzero(is_constant)]:
        raise InputError(
            f"recording: node {listing(stuck)} is constant over the training rows, apart from any "
            f"trend, so its noise cannot be learned; {leave_out(stuck)}, or choose other rows"
        )


def _warnings_of_strays(series: Floats, topology: Topology) -> Iterator[str]:
    """A logger's code for a missing value, such as −9999, would outweigh all real readings."""
    found = [
        (name, values)
        for node, name in enumerate(topology.ids)
        for column in series[:, node].T
        if (values := strays(column)).size
    ]
    if found:
        name, values = found[0]
        yield (
            f"recording.readings has values far from all others, such as {values[-1]:g} at node "
            f"{name!r} ({sum(len(values) for _, values in found)} in all). List marks of a missing "
            "value in recording.readings.missing, or drop faults with recording.valid or "
            "recording.deviations"
        )


def _more_samples(names: list[str], topology: Topology) -> str:
    if len(names) < topology.nodes / 2:
        return f"choose more rows, or {leave_out(names)}"
    return "choose more rows, or set recording.interval if the nodes sample at different times"


def _cleaned(
    series: Floats, training: int, recording: Recording, topology: Topology, notes: list[str]
) -> Floats:
    require_samples(series[:training], topology)
    size = np.nanmax(abs(measurements_of(series[:training])), axis=0)
    series = without_trend(series, training, recording.detrending)
    require_variation(measurements_of(series[:training]), topology, size)
    if recording.deviations is None:
        return series
    wild = outliers(series, training, recording.deviations)
    notes.append(f"recording.deviations: Values turned into gaps: {np.count_nonzero(wild)}.")
    series[wild] = np.nan
    require_samples(series[:training], topology)
    return without_trend(series, training, recording.detrending)  # the outliers had pulled it


def _with_lags(series: Floats, lags: int) -> Floats:
    """Put each reading's predecessors in front of it. Rows that lack them are dropped."""
    if not lags:
        return series
    previous = sliding_window_view(measurements_of(series[:-1]), lags, axis=0)[..., ::-1]
    return as_samples(
        np.concatenate([regressors_of(series[lags:]), previous], axis=2),
        measurements_of(series[lags:]),
    )
