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

Source = Annotated[str, Argument(help="A TOML file, a Python script or a shipped name.")]
Folder = Annotated[Path, Argument(help="A results folder.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in links.loss=0.1. Repeatable."),
]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Processes to use; by default one for each core.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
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
    """Simulate sensor networks that estimate a parameter together.

    Start with `sensornet run bandwidth`.
    """


@app.command()
def run(
    scenario: Source,
    settings: Settings = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The results folder; by default under results/.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the results that sensornet wrote there.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario, and write its results and report."""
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
    """Predict the steady state and the step limits, without simulating."""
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
    """Validate a scenario and its files, and say what was read. Runs nothing."""
    from sensornet import api
    from sensornet.report.terminal import print_description

    with working():
        description = api.check(scenario, parsed(settings))
    (print_json if as_json else print_description)(description)


@app.command()
def rank(
    scenario: Source,
    settings: Settings = None,
    of: Annotated[Literal["links", "nodes", "both"], Option(help="What to fail.")] = "both",
    start: Annotated[str, Option(metavar="TIME", help="When each fails, for good.")] = "0 s",
    together: Annotated[
        int | None, Option(metavar="K", help="Find the worst sets of K failures.")
    ] = None,
    add: Annotated[
        float | None, Option(metavar="DISTANCE", help="Rank new links up to this length instead.")
    ] = None,
    top: Annotated[int, Option(min=1, metavar="N", help="Rows to show; JSON has all.")] = 10,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write an HTML page with the answer on the map.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file even if it is not as rank wrote it.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the links and nodes whose failure hurts most, or the links most worth adding."""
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
        str | None, Option(metavar="LABEL", help="The algorithm to match; by default the first.")
    ] = None,
    msd: Annotated[float | None, Option(metavar="DB", help="Reach this MSD instead.")] = None,
    settling: Annotated[
        int | None, Option(metavar="ROUNDS", help="Reach target_db within this many rounds.")
    ] = None,
    minimize: Annotated[Literal["bytes", "joules"], Option(help="What to save.")] = "bytes",
    budget: Annotated[
        str | None, Option(metavar="BYTES", help="Find the lowest MSD for these bytes, as in 50kB.")
    ] = None,
    methods: Annotated[
        Literal["all", "paper", "same"] | None,
        Option(help="Search all, the paper's, or LABEL's own with just the keys of --vary."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=RANGE", help="As in every=1..16, a list, or one value. Repeatable."),
    ] = None,
    candidates: Annotated[
        int | None, Option(min=1, metavar="N", help="How many to try; 1,500 by default.")
    ] = None,
    robust: Annotated[
        bool, Option("--robust", help="Meet the target in the harder cases too, such as a restart.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The scenario to write; by default NAME-tuned.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace files even if they are not as tune wrote them.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest algorithm that is as accurate as a given one."""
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
    model: Annotated[str, Option(help="tree, lasso, distance or independent.")] = "tree",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The file to write; by default NAME-MODEL.csv.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file even if it is not an earlier fit.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Learn the noise field of a recording, and write it for `noise.precision`."""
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
    from sensornet.scenario.shipped import description, shipped

    titles = [description(path) for path in shipped().values()]
    print_table({"Name": list(shipped()), "Question": titles}, text_columns=2)


@app.command()
def init(
    name: Annotated[str, Argument(help="A shipped scenario to copy, or a name for a new one.")],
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
        Path, Argument(help="A .mat or .pcap file, or a .pdf, .svg or .png for figures.")
    ],
    figure: Annotated[
        str | None,
        Option(metavar="KIND", help="One figure, such as curves; by default a file for each."),
    ] = None,
    point: Annotated[
        int | None, Option(metavar="N", help="The sweep point to draw; 0 by default.")
    ] = None,
) -> None:
    """Write results as a MATLAB file or a capture, or their figures as PDF, SVG or PNG."""
    from sensornet.report.exports.formats import export
    from sensornet.report.terminal import print_line
    from sensornet.results.store import load

    with working():
        paths = export(load(folder), file, figure, point)
    for path in paths:
        print_line(f"Wrote {path}")


def main() -> None:
    run_command(lambda: app(prog_name="sensornet"))
