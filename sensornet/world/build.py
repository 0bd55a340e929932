"""Assemble the world of a scenario."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sensornet.errors import InputError
from sensornet.files.origin import listing
from sensornet.scenario.algorithm import Algorithm
from sensornet.scenario.recording import Recording
from sensornet.scenario.schema import Scenario
from sensornet.scenario.values import Custom, nanoseconds
from sensornet.scenario.world import Impulses, Noise
from sensornet.steps.samples import SampleForm, regressors_of
from sensornet.support import limits
from sensornet.support.arrays import Floats
from sensornet.world.layout.building import build_topology
from sensornet.world.layout.topology import Topology
from sensornet.world.noise import NoiseField, build_field
from sensornet.world.recordings.history import History, read_history
from sensornet.world.recordings.learning import learn_field
from sensornet.world.recordings.likelihood import least_squares
from sensornet.world.recordings.replay import RecordedNoise, Replay, sample_covariances
from sensornet.world.recordings.rows import leave_out
from sensornet.world.signal.delay_line import DelayLineSamples, delay_line_regressors
from sensornet.world.signal.impulses import WithImpulses
from sensornet.world.signal.parameter import (
    Parameter,
    build_parameter,
    common_if_alike,
    given_parameter,
)
from sensornet.world.signal.regressors import Regressors, build_regressors, stated_variances
from sensornet.world.signal.samples import Samples, SyntheticSamples
from sensornet.world.signal.shapes import DataForm
from sensornet.world.signal.supplied import SuppliedSamples, describe_nodes

_CLEAR_LOSS = 1.0  # nats a row
_ROUNDS_PER_ENTRY = 50


@dataclass(frozen=True, eq=False)
class World:
    topology: Topology
    field: NoiseField  # at the start, which is what algorithms are told
    parameter: Parameter
    regressors: Regressors
    samples: Samples
    loudest_noise: float  # about the largest variance, at any node and time
    irregularity: str | None  # why the data are not those that the theory assumes
    has_fresh_regressors: bool = True  # Gaussian, and independent over nodes and rounds
    replay: Replay | None = None  # the recorded u and x
    is_truth_fitted: bool = False  # a batch fit stands in for θ₀
    supplied: DataForm | None = None  # that of a user's data
    notes: tuple[str, ...] = ()  # what was read and what was ignored
    warnings: tuple[str, ...] = ()  # warnings that hold for every algorithm

    @property
    def is_replay(self) -> bool:
        return self.replay is not None

    @property
    def form(self) -> SampleForm:
        return self.supplied.sample if self.supplied else SampleForm(self.parameter.size)

    @property
    def truth_size(self) -> int:
        """M, unless a user's data have no truth, or one that only scores see."""
        return self.supplied.truth_size if self.supplied else self.parameter.size

    @property
    def error_scale(self) -> float:
        """About the squared error of an estimate that rests on M samples of one node."""
        variances = self.regressors.variances
        weakest = variances[variances > 0].min(initial=np.inf)
        return float(self.parameter.size * self.loudest_noise / weakest)

    def algorithm_warnings(
        self, noise: Noise, algorithm: Algorithm, gains: Floats
    ) -> Iterator[str]:
        """Why a replay may diverge where the theory expects none to. `gains` are μ_i·b_ii."""
        is_local_lms = algorithm.family not in ("central", "projection", "custom")
        if self.replay is None or not is_local_lms:
            return
        key, field = f"algorithm.{algorithm.label}", self.field
        if algorithm.gradient != "learned" and (count := self.replay.overshooting(gains).sum()):
            yield (
                f"{key}: at {count} of the nodes, the largest recorded regressors make the step "
                "overshoot, so it may diverge. Lower the step, or drop outliers with "
                "recording.deviations"
            )
        if algorithm.gradient != "gmrf":
            return
        if algorithm.assume is not None:
            field = build_field(noise.amended(algorithm.assume), self.topology, f"{key}.assume")
        if count := self.replay.nonconvex(field.precision).sum():
            yield (
                f"{key}: neighbours' regressors are correlated, and at {count} of the nodes the "
                "local cost is not convex, so it may diverge or miss a matched rate. Use "
                'gradient = "residual" or "weighted", or lower the step'
            )


def build_world(scenario: Scenario) -> World:
    scenario.require_algorithms()
    topology = build_topology(scenario)
    if scenario.recording is not None:
        world = _recorded_world(scenario, scenario.recording, topology)
    elif scenario.signal.data is not None:
        world = _supplied_world(scenario, scenario.signal.data, topology)
    else:
        world = _drawn_world(scenario, topology, build_field(scenario.noise, topology, "noise"))
    world = replace(
        world,
        notes=topology.notes + world.notes + world.parameter.notes,
        warnings=topology.warnings
        + world.field.warnings
        + world.warnings
        + world.parameter.warnings,
    )
    return _with_impulses(world, scenario.noise.impulses)


def _later_fields(scenario: Scenario, topology: Topology) -> dict[int, NoiseField]:
    """By the first round in which each is in force."""
    noise, fields = scenario.noise, {}
    for change in sorted(noise.change, key=lambda change: change.start):
        first_round = -(-nanoseconds(change.start) // nanoseconds(scenario.links.period))
        fields[first_round] = build_field(noise.amended(change), topology, "noise.change")
    return fields


def _drawn_world(scenario: Scenario, topology: Topology, field: NoiseField) -> World:
    """`field` is the one that algorithms are told of."""
    parameter, line = build_parameter(scenario, topology), scenario.signal.delay_line
    limits.refuse_past(
        limits.STORED_VALUES / 8,
        topology.nodes * parameter.size,
        "entries over all nodes",
        "use fewer nodes or a smaller signal.size",
    )
    regressors = build_regressors(scenario.signal, parameter.size, topology)
    fields = {0: field} | _later_fields(scenario, topology)
    samples: Samples = SyntheticSamples(parameter, regressors, fields)
    irregularity = parameter.irregularity or (
        "a changing noise field" if scenario.noise.change else None
    )
    if line is not None:
        samples = DelayLineSamples(parameter, regressors.variances, line.correlation, fields)
        regressors = delay_line_regressors(regressors.variances, line.correlation, parameter.size)
        irregularity = "delay-line regressors"
    return World(
        topology,
        field,
        parameter,
        regressors,
        samples,
        loudest_noise=max(each.loudest for each in (field, *fields.values())),
        irregularity=irregularity,
        has_fresh_regressors=line is None,
    )


def _supplied_world(scenario: Scenario, function: Custom, topology: Topology) -> World:
    """All that must be known beforehand is estimated from the first run's leading rounds."""
    field, signal = build_field(scenario.noise, topology, "noise"), scenario.signal
    nodes = describe_nodes(
        topology,
        regressor_variance=stated_variances(signal, topology),
        noise_variance=field.variances,
    )
    source = SuppliedSamples(function, nodes, signal.size, is_truth_free=not scenario.record.msd)
    supplied, samples, truth = source.preview(scenario.seed, scenario.rounds)
    form = supplied.sample
    if supplied.truth_size != form.size:
        truth = np.zeros((*truth.shape[:2], form.size))
    noise, regressors = form.readings(samples), Regressors(np.ones(topology.nodes))
    if form.has_regressor:
        u = form.regressors(samples).reshape(*noise.shape, form.size)
        noise, regressors = (
            noise - (u * truth[:, :, None]).sum(axis=3),
            _previewed(u, samples, form),
        )
    return World(
        topology,
        field,
        Parameter(common_if_alike(truth[0])),
        regressors,
        replace(source, form=supplied),
        loudest_noise=max(field.loudest, np.mean(np.nan_to_num(noise) ** 2, axis=0).max()),
        irregularity="data from your own function",
        has_fresh_regressors=False,
        supplied=supplied,
        notes=("signal.data: No noise is added; algorithms are told the field of [noise].",),
    )


def _previewed(u: Floats, samples: Floats, form: SampleForm) -> Regressors:
    """`u` is by round, node, value and entry."""
    if not u.any():
        raise InputError(
            f"signal.data: the first {len(u):,} rounds have no reading with a regressor other "
            "than zero; let the data start sooner, or give None for the regressors"
        )
    # Fewer rounds than this would give the covariances false slow modes.
    if form.is_scalar and len(u) >= _ROUNDS_PER_ENTRY * form.size:
        return Regressors.with_covariances(sample_covariances(samples), u.shape[1])
    return Regressors(np.mean(u**2, axis=(0, 2, 3)))


def _with_impulses(world: World, impulses: Impulses | None) -> World:
    if impulses is None or not impulses.probability:
        return world
    return replace(
        world,
        samples=WithImpulses(world.samples, impulses, world.form),
        loudest_noise=world.loudest_noise + impulses.probability * impulses.variance,
        irregularity=world.irregularity or "impulsive noise",
    )


def _recorded_world(scenario: Scenario, recording: Recording, topology: Topology) -> World:
    limits.refuse_past(
        limits.STORED_VALUES / 8,
        topology.nodes * recording.replay_size**2,
        "entries of the regressors' covariances",
        "lower recording.lags",
    )
    history = read_history(recording, topology, scenario.network.without)
    field, field_note, warnings = _told_field(scenario, history, topology)
    if scenario.rounds > len(history.later):
        raise InputError(
            f"rounds ({scenario.rounds}) is more than the {len(history.later)} rows of the "
            f"recording that follow its training rows; set rounds = {len(history.later)}, or "
            "lower recording.training"
        )
    scored = history.later[: scenario.rounds]
    notes, warnings = (*history.notes, field_note), (*history.warnings, *warnings)
    if not recording.replay_size:
        drawn = _drawn_world(scenario, topology, field)
        samples = RecordedNoise(drawn.samples, scored[..., 0].copy())
        return replace(
            drawn, samples=samples, irregularity="recorded noise", notes=notes, warnings=warnings
        )
    if scenario.signal.given():
        notes += ("signal: Ignored, since a replay takes u and x from the recording.",)
    regressors = _recorded_regressors(history.training if recording.training else scored, topology)
    if recording.truth is None:
        parameter = Parameter(least_squares(field.precision, scored)[None])
    else:
        size = recording.replay_size
        parameter = given_parameter(recording.truth, "recording.truth", topology, size)
    replay = Replay(scored.copy(), parameter.values)
    return World(
        topology,
        field,
        parameter,
        regressors,
        replay,
        loudest_noise=field.loudest,
        irregularity="a replay",
        has_fresh_regressors=False,
        replay=replay,
        is_truth_fitted=recording.truth is None,
        notes=notes,
        warnings=warnings,
    )


def _told_field(
    scenario: Scenario, history: History, topology: Topology
) -> tuple[NoiseField, str, tuple[str, ...]]:
    """The field that algorithms are told of, a note on where it comes from, and any warning."""
    if (model := scenario.fitted_model) is None:
        note = "recording: No field is fitted; algorithms are told that of [noise]."
        return build_field(scenario.noise, topology, "noise"), note, ()
    learned = learn_field(model, history, topology, scenario.noise)
    note = (
        f"recording.fit: The {model} field has {len(learned.edges)} edges. Its held-out "
        f"log-likelihood is {learned.log_likelihood:.2f} a row, {learned.gain:+.2f} against "
        "independent noise."
    )
    warning = (
        f"recording.fit: the {model} field describes the later rows worse than independent noise "
        "does, so they are unlike the training rows. Drop faults with recording.valid, "
        "recording.deviations or recording.last"
    )
    warnings = (warning,) if learned.gain < -_CLEAR_LOSS else ()
    return NoiseField(learned.precision, "recording.fit"), note, warnings


def _recorded_regressors(samples: Floats, topology: Topology) -> Regressors:
    if idle := [
        topology.ids[node] for node in np.flatnonzero(~regressors_of(samples).any(axis=(0, 2)))
    ]:
        raise InputError(
            f"recording: node {listing(idle)} has no regressor other than zero in the rows that "
            f"set the steps; raise recording.training, or {leave_out(idle)}"
        )
    return Regressors.with_covariances(sample_covariances(samples), topology.nodes)
