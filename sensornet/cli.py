"""The `sensornet` command. Each command imports what it needs, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from sensornet.console import parsed, print_json, run_command, working

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[
    str, Argument(help="A TOML file, a Python script, or a name from `sensornet list`.")
]
Folder = Annotated[Path, Argument(help="A folder that `sensornet run` wrote.")]
AsJson = Annotated[
    bool, Option("--json", help="Print the answer as JSON. Everything else goes to standard error.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the scenario, as in links.loss=0.1 or algorithm.atc.step=0.01."
        " You can give this more than once.",
    ),
]
Jobs = Annotated[
    int | None,
    Option(
        min=1,
        metavar="N",
        help="How many processes share the work. By default there is one for each core.",
    ),
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler has this address."),
]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print("sensornet", version("sensornet"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate networks of sensors that estimate a parameter together.

    Start with `sensornet run bandwidth`, and open the report that it writes. Add --help to any
    command to see its options.
    """


@app.command()
def run(
    scenario: Source,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder for the results. By default it is results/NAME, after the scenario,"
            " or NAME-2 and so on if that holds another study.",
        ),
    ] = None,
    overwrite: Annotated[
        bool,
        Option(
            "--overwrite", help="Replace the results that sensornet wrote in that folder before."
        ),
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a scenario, and write its results and report.

    If you interrupt it, the same command goes on from the runs that had finished.
    """
    with working("Interrupted. Finished trials are kept; the same command goes on from them."):
        from sensornet.execution import carry_out
        from sensornet.report import terminal
        from sensornet.results.folder import REPORT_FILE
        from sensornet.results.store import as_records
        from sensornet.study.prepared import Study

        study = Study(scenario, parsed(settings))
        folder = out or study.own_folder(Path("results", Path(scenario).stem))
        results = carry_out(
            study, folder, overwrite=overwrite, jobs=jobs, scheduler=scheduler, progress=True
        )
    if as_json:
        print_json(as_records(results))
    else:
        terminal.print_results(results)
    whereabouts = f"Results are in {folder}; open {folder / REPORT_FILE}"
    terminal.print_line(whereabouts, stderr=as_json)


@app.command()
def theory(scenario: Source, settings: Settings = None, as_json: AsJson = False) -> None:
    """Predict errors and step-size limits, without simulating.

    For each algorithm that the theory covers, it prints the mean-square deviation (MSD) from the
    true parameter in steady state, and the step sizes past which the algorithm is unstable.
    """
    from sensornet.report.terminal import print_predictions
    from sensornet.study.prepared import Study

    with working():
        study = Study(scenario, parsed(settings))
        predictions = study.predictions()
    if as_json:
        print_json(predictions)
    else:
        print_predictions(predictions, list(study.scenario.sweep))


@app.command()
def check(scenario: Source, settings: Settings = None, as_json: AsJson = False) -> None:
    """Validate a scenario and its files, without simulating.

    It describes the network, and says what was read from each file and what was ignored.
    """
    from sensornet import api
    from sensornet.report.terminal import print_description

    with working():
        description = api.check(scenario, parsed(settings))
    (print_json if as_json else print_description)(description)


@app.command()
def rank(
    scenario: Source,
    settings: Settings = None,
    of: Annotated[
        Literal["links", "nodes", "both"],
        Option(help="Whether to try the failure of links, of nodes or of both."),
    ] = "both",
    start: Annotated[
        str,
        Option(
            metavar="TIME",
            help="When each link or node fails, in seconds or as in '5 min'. It is never repaired.",
        ),
    ] = "0 s",
    together: Annotated[
        int | None,
        Option(metavar="K", help="Rank sets of K failures, up to 10, instead of single ones."),
    ] = None,
    add: Annotated[
        float | None,
        Option(
            metavar="DISTANCE",
            help="Rank new links instead of failures. Each is at most this long, in the units of"
            " the nodes' positions.",
        ),
    ] = None,
    top: Annotated[
        int,
        Option(
            min=1,
            metavar="N",
            help="How many rows of each ranking to print. With --json, all are printed.",
        ),
    ] = 10,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Also write this HTML page, which shows the answer on a map of the network.",
        ),
    ] = None,
    overwrite: Annotated[
        bool,
        Option(
            "--overwrite",
            help="Replace that page even if rank did not write it, or you have edited it.",
        ),
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the links and nodes whose failure hurts most.

    Each fails in turn, and its harm is the rise in the steady-state mean-square deviation (MSD)
    from the true parameter. With --add, it finds the new links that would help most.
    """
    with working():
        from sensornet.execution import rankings_of
        from sensornet.report.terminal import print_line, print_rankings
        from sensornet.study.ranking.ranker import Ranker, joined

        ranker = Ranker(scenario, parsed(settings), of, start, together, add)
        rankings = rankings_of(
            ranker, out, overwrite=overwrite, jobs=jobs, scheduler=scheduler, progress=True
        )
    if as_json:
        print_json(joined(rankings).to_dict("records"))
    else:
        print_rankings(rankings, top)
    if out:
        print_line(f"Wrote {out}", stderr=as_json)


@app.command()
def tune(
    scenario: Source,
    settings: Settings = None,
    like: Annotated[
        str | None,
        Option(
            metavar="LABEL",
            help="The label of the algorithm to match. By default it is the scenario's first.",
        ),
    ] = None,
    msd: Annotated[
        float | None,
        Option(
            metavar="DB", help="Reach this steady-state MSD, in dB, instead of that algorithm's."
        ),
    ] = None,
    settling: Annotated[
        int | None,
        Option(
            metavar="ROUNDS",
            help="Settle within this many rounds. To settle is to reach the scenario's target_db"
            " and stay there.",
        ),
    ] = None,
    minimize: Annotated[
        Literal["bytes", "joules"], Option(help="Whether to save bytes on air or energy.")
    ] = "bytes",
    budget: Annotated[
        str | None,
        Option(
            metavar="BYTES",
            help="Find the lowest MSD for at most this many bytes on air in a run, as in 50kB, "
            "instead of the lowest cost.",
        ),
    ] = None,
    methods: Annotated[
        Literal["all", "paper", "same"] | None,
        Option(
            help="What to search. 'all', the default, covers the strategy, gradient, step size, "
            "threshold and every way of sending less. 'paper' keeps to the four diffusion "
            "strategies with the gmrf gradient. 'same' changes only the keys that --vary "
            "names."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=RANGE",
            help="Search a key of the algorithm over a range (every=1..16) or a list "
            "(every=[1,4]), or fix it at one value (every=4). You can give this more than "
            "once.",
        ),
    ] = None,
    candidates: Annotated[
        int | None,
        Option(
            min=1, metavar="N", help="How many candidate algorithms to try. By default it is 1,500."
        ),
    ] = None,
    robust: Annotated[
        bool,
        Option(
            "--robust",
            help="Require the target to be met in harder cases too, such as more loss, a jump of"
            " the true parameter or a node's restart.",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The scenario file to write, which holds the winner. By default it is "
            "NAME-tuned.toml, or NAME-tuned.py for a script. An HTML page is written beside"
            " it.",
        ),
    ] = None,
    overwrite: Annotated[
        bool,
        Option(
            "--overwrite",
            help="Replace those files even if tune did not write them, or you have edited them.",
        ),
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest algorithm that is as accurate as yours.

    By default the winner sends the fewest bytes, while it reaches the same steady-state mean-square
    deviation (MSD) from the true parameter and settles at most 10% later. A full search takes
    minutes. Ctrl-C keeps the best so far.
    """
    with working():
        from sensornet import api
        from sensornet.report.terminal import print_line
        from sensornet.report.wording.tuning import as_data, print_tuning
        from sensornet.study.tuning.ranges import parse_range
        from sensornet.study.tuning.saving import default_path

        file = out or default_path(scenario)
        found = api.tune(
            scenario,
            parsed(settings),
            like=like,
            msd_db=msd,
            settling=settling,
            minimize=minimize,
            budget=budget,
            methods=methods,
            vary=dict(map(parse_range, vary or [])),
            candidates=candidates,
            robust=robust,
            out=file,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
        )
    if as_json:
        print_json(as_data(found))
    else:
        print_tuning(found)
    print_line(f"Wrote the scenario {file}; open {file.with_suffix('.html')}", stderr=as_json)
    raise typer.Exit(130 if found.is_interrupted else 0 if found.is_met else 1)


@app.command()
def fit(
    scenario: Source,
    settings: Settings = None,
    model: Annotated[
        str,
        Option(
            help="The kind of noise field. 'tree' is the most likely tree, and 'lasso' a sparse "
            "field that may have cycles. 'distance' has a correlation that decays with "
            "distance, and 'independent' has no correlation."
        ),
    ] = "tree",
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The CSV file for the precision matrix. By default it is NAME-MODEL.csv, after "
            "the scenario and the model.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file even if it is not an earlier fit.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Learn from a recording how the nodes' noise is correlated.

    It writes the noise's precision matrix, the inverse of its covariance. Any scenario on the same
    network can name that file as `noise.precision`.
    """
    from sensornet.report.terminal import print_fit
    from sensornet.study import fitting

    with working():
        file = out or Path(f"{Path(scenario).stem}-{model}.csv")
        found = fitting.fit(scenario, parsed(settings), model=model, out=file, overwrite=overwrite)
    (print_json if as_json else print_fit)(found)


@app.command("list")
def list_shipped() -> None:
    """List the scenarios that come with sensornet."""
    from sensornet.report.terminal import print_table
    from sensornet.scenario.shipped import TOPICS, description, shipped

    topic_of = {name: topic for topic, names in TOPICS.items() for name in names}
    paths = shipped()
    print_table(
        {
            "Name": [f"  {name}" for name in topic_of],
            "Question": [description(paths[name]) for name in topic_of],
        },
        text_columns=2,
        groups=list(topic_of.values()),
    )


@app.command()
def init(
    name: Annotated[
        str,
        Argument(
            help="A name from `sensornet list` to copy. Any other name starts a new scenario."
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write into.")] = Path(),
) -> None:
    """Copy a shipped scenario with its data, or start a new one."""
    from sensornet.report.starter import write_scenario
    from sensornet.report.terminal import print_line

    paths = write_scenario(name, out)
    for path in paths:
        print_line(f"Wrote {path}")
    print_line(f"Edit {paths[0]}, then pass it to `sensornet run`.")


@app.command()
def report(folder: Folder) -> None:
    """Rebuild report.html from a results folder."""
    from sensornet.report.pages.report import write_report
    from sensornet.report.terminal import print_line
    from sensornet.results.folder import REPORT_FILE
    from sensornet.results.store import load

    with working():
        write_report(load(folder), folder / REPORT_FILE)
    print_line(f"Wrote {folder / REPORT_FILE}")


@app.command()
def export(
    folder: Folder,
    file: Annotated[
        Path,
        Argument(
            help="The file to write. Its ending chooses what goes in it: .mat for the tables, "
            ".pdf, .svg or .png for figures, or .pcap for the frames that record.frames "
            "kept."
        ),
    ],
    figure: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="Write just this figure, such as curves or tradeoff. By default each figure "
            "gets a file of its own.",
        ),
    ] = None,
    point: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The point of the sweep to draw, counted from 0. By default it is the first.",
        ),
    ] = None,
) -> None:
    """Write results as figures, a MATLAB file or a packet capture."""
    from sensornet.report.exports.formats import export
    from sensornet.report.terminal import print_line
    from sensornet.results.store import load

    with working():
        paths = export(load(folder), file, figure, point)
    for path in paths:
        print_line(f"Wrote {path}")


def main() -> None:
    run_command(lambda: app(prog_name="sensornet"))
