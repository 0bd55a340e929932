"""Show, on standard error, how far a study has come."""

from rich import progress
from rich.console import Console

_TITLE = "Trials"


class Progress:
    """A bar on a terminal. A log gets nothing, or a line for each tenth of what `logs` names."""

    def __init__(self, trials: int, is_shown: bool, logs: str | None = None) -> None:
        self._console = Console(stderr=True, quiet=not is_shown)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not (is_shown and self._console.is_terminal),
        )
        self._task = self._bar.add_task(_TITLE, total=trials)
        self._logs = None if self._console.is_terminal else logs

    def announce_compiling(self) -> None:
        self.say("Compiling what this study needs. That takes some seconds, and only once.")

    def say(self, text: str) -> None:
        self._console.print(text, markup=False, highlight=False, soft_wrap=True)

    def describe(self, text: str) -> None:
        self._bar.update(self._task, description=text)

    def announce(self, stage: str) -> None:
        self.describe(stage)
        if self._logs:
            self.say(f"{stage}.")

    def note(self, text: str) -> None:
        """Shown even without the bar."""
        Console(stderr=True).print(f"note: {text}", markup=False, highlight=False, soft_wrap=True)

    def advance(self) -> None:
        self._bar.advance(self._task)
        (task,) = self._bar.tasks
        done, total = int(task.completed), int(task.total or 1)
        if self._logs and done <= total and 10 * done // total > 10 * (done - 1) // total:
            state = "" if task.description == _TITLE else f" {task.description}."
            self.say(f"{done:,} of {total:,} {self._logs}.{state}")

    def restart(self, trials: int | None = None) -> None:
        self._bar.reset(self._task, total=trials)

    def __enter__(self) -> None:
        if not self._bar.disable:
            self._bar.start()

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
