"""Run, predict, check, rank and tune scenarios."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sensornet.execution import carry_out, rankings_of
from sensornet.report.terminal import print_line
from sensornet.report.wording.warnings import warnings_about
from sensornet.results.store import Results
from sensornet.scenario.loading import ScenarioLike
from sensornet.study.prepared import Settings, Study
from sensornet.study.ranking.changes import Suspects
from sensornet.study.ranking.ranker import Ranker, joined
from sensornet.study.runner import describe

if TYPE_CHECKING:
    from sensornet.study.tuning.tuner import Tuning


def run(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Results:
    """Simulate a scenario, and return its results.

    Every algorithm is run `runs` times, at every point of the scenario's sweep. Within a run, all
    algorithms see the same data and the same lost messages. The scenario's `seed` fixes the
    results, however many processes share the work.

    Args:
        scenario: A `Scenario`, the path of a TOML file or Python script, or the name of a shipped
            scenario, such as `"bandwidth"`.
        settings: Changes to the scenario, as a dictionary from dotted keys to values, such as
            `{"links.loss": 0.1}`. `read_scenario` describes them.
        out: A folder for the tables and for `report.html`. If it holds an unfinished part of the
            same study, the study goes on from there. By default no results are written.
        overwrite: Whether to replace the results that sensornet wrote in `out` before. Without
            it, a folder that holds another study is refused.
        jobs: How many processes share the work. By default there is one for each core.
        scheduler: The address of a Dask scheduler. The work then runs on its cluster.
        progress: Whether to show progress on standard error, and then any warnings about the
            results, such as an error that has not yet settled.

    Returns:
        The `Results`, whose tables are pandas DataFrames.

    Raises:
        InputError: The scenario, one of its files or an argument cannot be used, or one of your
            own functions raised an error.
        StudyError: The study stopped for another reason, such as a full disk.

    Warns:
        ScenarioWarning: The scenario runs, but probably not as you hope.

    Example:
        Six nodes in a ring estimate four numbers, first alone and then by adapt-then-combine
        (ATC) diffusion. Cooperation lowers the mean-square deviation (MSD), and costs bytes.

        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[
        ...         {"label": "alone", "strategy": "alone", "step": 0.1},
        ...         {"label": "atc", "strategy": "atc", "step": 0.1},
        ...     ],
        ... )
        >>> results = sensornet.run(scenario, jobs=1)
        >>> for row in results.summary.itertuples():
        ...     print(f"{row.label}: MSD {row.msd_db:.1f} dB, {row.air_bytes:.0f} bytes on air")
        alone: MSD -25.5 dB, 0 bytes on air
        atc: MSD -33.8 dB, 17100 bytes on air
    """
    study = Study(scenario, settings)
    results = carry_out(
        study, out, overwrite=overwrite, jobs=jobs, scheduler=scheduler, progress=progress
    )
    if progress:
        for sentence in warnings_about(results):
            print_line(f"warning: {sentence}", stderr=True)
    return results


def predict(scenario: ScenarioLike, settings: Settings = None) -> pd.DataFrame:
    """Predict each algorithm's steady-state error and step-size limits, without simulating.

    The theory is exact for least mean squares (LMS) on Gaussian data, with the strategies
    `"alone"`, `"atc"`, `"cta"` and `"central"`, also when messages are lost independently. Where
    it does not apply, as with a threshold, the figures are missing and `note` gives the reason.

    Args:
        scenario: A `Scenario`, the path of a TOML file or Python script, or the name of a shipped
            scenario, such as `"bandwidth"`.
        settings: Changes to the scenario, as a dictionary from dotted keys to values, such as
            `{"links.loss": 0.1}`. `read_scenario` describes them.

    Returns:
        A DataFrame with a row for each sweep point and algorithm, and these columns.

        - `label`, each swept key, and `step`, the step size μ that all nodes share.
        - `msd_db`, `emse_db` and `mse_db`: the network's mean-square deviation (MSD), excess
          mean-square error and mean-square error in steady state, in dB.
        - `node_msd_db`: a list of each node's MSD in dB, in node order.
        - `small_step_msd_db`: the MSD in dB by the usual approximation for small step sizes.
        - `mean_step_limit`: a bound on the step size, below which the mean error converges.
        - `mean_square_step_limit`: the step size at which the MSD stops converging. Stay below
          this one.
        - `note`: why a figure is missing.

    Raises:
        InputError: The scenario or one of its files cannot be used.

    Example:
        This is what lost messages cost adapt-then-combine (ATC) diffusion.

        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> theory = sensornet.predict(scenario, {"sweep": {"links.loss": [0.0, 0.5]}})
        >>> for loss, msd in zip(theory["links.loss"], theory["msd_db"]):
        ...     print(f"{loss:.0%} lost: MSD {msd:.1f} dB")
        0% lost: MSD -33.2 dB
        50% lost: MSD -30.7 dB
    """
    return pd.DataFrame(Study(scenario, settings).predictions())


def check(scenario: ScenarioLike, settings: Settings = None) -> dict[str, Any]:
    """Validate a scenario and all its files, and describe it. Nothing is simulated.

    Args:
        scenario: A `Scenario`, the path of a TOML file or Python script, or the name of a shipped
            scenario, such as `"bandwidth"`.
        settings: Changes to the scenario, as a dictionary from dotted keys to values, such as
            `{"links.loss": 0.1}`. `read_scenario` describes them.

    Returns:
        A dictionary. Every sweep point is validated, but the figures are those of the first.

        - `nodes`, `edges`, `directed_links` and `components` count the network's nodes, its
          linked pairs, its links in each direction and its connected parts.
        - `dependency_edges` counts the pairs of nodes that the noise field joins.
        - `size` is M, the number of entries in the parameter.
        - `points`, `runs`, `rounds` and `steady_rounds` give the size of the study. `period_s` is
          the length of a round in seconds, and `target_db` the error that counts as settled.
        - `algorithms` has a dictionary for each algorithm, with its `label`, its `engine`, its
          `step` size, its `phases` (the exchanges in a round) and, on a radio with time slots,
          its `slots_per_round`.
        - `is_geographic`, `has_motion` and `is_replay` say whether positions are latitudes and
          longitudes, whether nodes move, and whether a recording is replayed. `is_truth_fitted`
          says whether a fit to that recording stands in for the true parameter.
        - `has_msd` says whether the mean-square deviation is measured. `scores` names your own
          measures, and `lead` the one that the report opens with.
        - `notes` says what was read from files, and what was ignored. `warnings` lists what will
          probably not work as you hope.

    Raises:
        InputError: The scenario or one of its files cannot be used.

    Warns:
        ScenarioWarning: Once for each entry of `warnings`.

    Example:
        >>> import sensornet
        >>> found = sensornet.check("bandwidth")
        >>> print(found["nodes"], "nodes and", found["edges"], "links")
        20 nodes and 54 links
        >>> [algorithm["label"] for algorithm in found["algorithms"]]
        ['atc', 'acs', 'asc']
    """
    study = Study(scenario, settings)
    first = study.points[0]
    algorithms = [
        {
            "label": algorithm.label,
            "engine": algorithm.engine,
            "step": algorithm.common_step_size,
            "phases": len(algorithm.phases),
            "slots_per_round": algorithm.medium.slots,
        }
        for algorithm in first.algorithms
    ]
    return describe(first) | {
        "points": len(study.points),
        "algorithms": algorithms,
        "notes": list(first.world.notes),
        "warnings": study.warnings,
    }


def rank(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    of: Suspects = "both",
    start: float | str = 0,
    together: int | None = None,
    add: float | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Find the links and nodes whose failure hurts most, or the links most worth adding.

    Each link or node fails in turn, for good, and the study runs again on the same data and the
    same lost messages. The harm is the rise in the steady-state mean-square deviation (MSD). The
    scenario's own failures stay in place. With `together` or `add`, the exact theory takes the
    place of the runs wherever it applies.

    Args:
        scenario: A `Scenario`, the path of a TOML file or Python script, or the name of a shipped
            scenario, such as `"bandwidth"`.
        settings: Changes to the scenario, as a dictionary from dotted keys to values, such as
            `{"links.loss": 0.1}`. `read_scenario` describes them.
        of: What fails: `"links"`, `"nodes"` or `"both"`. It can also be a list of node ids and
            pairs of ids, such as `[7, (1, 4)]` for node 7 and the link between nodes 1 and 4.
        start: When each one fails, in seconds or as text such as `"5 min"`.
        together: Rank sets of this many failures, up to 10, instead of single ones. If the sets
            are too many to try, they are searched, and a worse one may be missed.
        add: Rank new links instead of failures. Every unlinked pair of nodes up to this far apart
            is tried. The distance is in the units of the nodes' positions.
        out: An `.html` file to write, which shows the answer on a map of the network.
        overwrite: Whether to replace `out` even if `rank` did not write it, or you have edited it.
        jobs: How many processes share the work. By default there is one for each core.
        scheduler: The address of a Dask scheduler. The work then runs on its cluster.
        progress: Whether to show progress on standard error.

    Returns:
        A DataFrame with a row for each sweep `point`, algorithm (`label`) and `failure`. The
        worst failure, or the best new link, comes first.

        - `rank` counts from 1, within a point and algorithm. Rows of the same `tier` are too
          close for the runs to tell apart.
        - `difference_db` is the rise in the MSD, in dB. Its 95% confidence interval is from
          `difference_low_db` to `difference_high_db`. `msd_db` is the MSD with the failure.
        - `worst_node` is the node whose own MSD rises most, by `worst_node_difference_db`.
        - `cut_off_nodes` counts the live nodes that the failure cuts off from the largest part
          of the network. With `add`, its place is taken by the link's `length`, and by the
          `best_node`, whose own MSD falls most, with its `best_node_difference_db`.
        - `diverged_runs` counts the unstable runs. With any, the MSD and its rise are NaN.
        - `method` is `"runs"` or `"theory"`, and `is_search` says whether sets were searched.

    Raises:
        InputError: The scenario or an argument cannot be used. Nodes must stay put, and the
            study must have an MSD.
        StudyError: The work stopped for another reason, such as a worker that died.

    Example:
        Two triangles of nodes are joined by the link 3–4. Its failure splits the network.

        >>> import networkx as nx
        >>> import sensornet
        >>> graph = nx.Graph([(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)])
        >>> scenario = sensornet.Scenario(
        ...     runs=10,
        ...     rounds=300,
        ...     engine="auto",
        ...     network={"edges": graph},
        ...     signal={"size": 4},
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.05}],
        ... )
        >>> worst = sensornet.rank(scenario, of="links", jobs=1).iloc[0]
        >>> print(f"{worst.failure}: {worst.difference_db:+.1f} dB, {worst.cut_off_nodes} cut off")
        link 3–4: +2.2 dB, 3 cut off
    """
    ranker = Ranker(scenario, settings, of, start, together, add)
    return joined(
        rankings_of(
            ranker, out, overwrite=overwrite, jobs=jobs, scheduler=scheduler, progress=progress
        )
    )


def tune(
    scenario: ScenarioLike,
    settings: Settings = None,
    *,
    like: str | None = None,
    msd_db: float | None = None,
    settling: int | None = None,
    minimize: str = "bytes",
    budget: float | str | None = None,
    methods: str | None = None,
    vary: Mapping[str, Any] | None = None,
    candidates: int | None = None,
    robust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> "Tuning":
    """Find the algorithm that sends the fewest bytes, yet is as accurate as one of yours.

    By default the winner must reach the steady-state mean-square deviation (MSD) of the algorithm
    `like`, and settle at most 10% later. The search is by differential evolution, and a full one
    takes minutes. Ctrl-C keeps the best so far. The winner is then checked on at least 100 fresh
    runs. It is also tried in harder cases, such as more loss, a jump of the true parameter or a
    node's restart, since it may suit only the scenario that it was tuned on.

    Args:
        scenario: A `Scenario`, the path of a TOML file or Python script, or the name of a shipped
            scenario, such as `"bandwidth"`.
        settings: Changes to the scenario, as a dictionary from dotted keys to values, such as
            `{"links.loss": 0.1}`. `read_scenario` describes them.
        like: The label of the algorithm to match. By default it is the first.
        msd_db: A steady-state MSD to reach, in dB, instead of that of `like`.
        settling: The most rounds that the winner may take to reach the scenario's `target_db`.
            With `msd_db` or `budget`, there is a limit only if you give this or `like`.
        minimize: What to save: `"bytes"` on air, or `"joules"`.
        budget: Find the lowest MSD for at most this many bytes on air in a run, instead of the
            lowest cost. It is a number, or text such as `"50 kB"`.
        methods: What to search. `"all"`, the default, covers the strategy, gradient, step size,
            threshold and every way of sending less. `"paper"` keeps to the four diffusion
            strategies with the `"gmrf"` gradient. `"same"` changes only the keys in `vary`, and is
            implied if one of them belongs to a strategy of your own.
        vary: Keys of an algorithm to search, as a dictionary. Each has a range `(low, high)`, a
            list of choices, or one value. An example is `{"every": (1, 16)}`.
        candidates: How many candidates to try. By default it is 1,500.
        robust: Whether the winner must meet the target in the harder cases too.
        out: A `.toml` or `.py` file for the scenario that holds the winner. An `.html` page is
            written beside it. By default nothing is written.
        overwrite: Whether to replace those files even if `tune` did not write them, or you have
            edited them.
        jobs: How many processes share the work. By default there is one for each core.
        scheduler: The address of a Dask scheduler. The work then runs on its cluster.
        progress: Whether to show progress on standard error.

    Returns:
        A `Tuning`. Its `algorithm` is the winner, its `keys` are the winner's searched settings,
        and its `scenario` is ready for `run`. Its `summary` compares the winner with `like`. If
        nothing meets the target, the winner is the nearest miss and `is_met` is false. Call `help`
        on it for its other attributes.

    Raises:
        InputError: The scenario or an argument cannot be used, or `like` reaches no steady state.
        StudyError: The search stopped for another reason, such as a worker that died.

    Example:
        Values of 16 bits are enough to reach −30 dB here, and save 42% of the bytes.

        >>> import sensornet
        >>> scenario = sensornet.Scenario(
        ...     runs=3,
        ...     rounds=150,
        ...     network={"nodes": 6, "layout": "ring"},
        ...     signal={"size": 4},
        ...     engine="auto",
        ...     algorithm=[{"label": "atc", "strategy": "atc", "step": 0.1}],
        ... )
        >>> vary = {"precision": ["float32", "float16"]}
        >>> found = sensornet.tune(
        ...     scenario, msd_db=-30, methods="same", vary=vary, candidates=10, jobs=1
        ... )
        >>> found.is_met, found.keys
        (True, {'precision': 'float16'})
        >>> found.summary["air_bytes"].tolist()
        [17100.0, 9900.0]
    """
    from sensornet.study.tuning.goal import goal_of
    from sensornet.study.tuning.tuner import Tuner

    goal = goal_of(like, msd_db, settling, minimize, budget, robust)
    tuner = Tuner(scenario, settings, like, goal, methods, vary)
    if out is not None:
        tuner.write_to(out, overwrite=overwrite)
    tuning = tuner.run(candidates, jobs, scheduler, progress)
    if tuner.destination:
        from sensornet.report.pages.tuning import write_page

        write_page(tuning, tuner.destination.page)
    return tuning
