"""Find and run the examples of the manual's pages. CONTRIBUTING.md describes their comments."""

import io
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from sensornet.cli import main

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])

_BLOCK = re.compile(r"(?:<!-- ([^\n]+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
_FILE_COMMENT = re.compile(r"file: (\S+)")
_FILE_LINE = re.compile(r"# (\S+\.(?:toml|py))\n")
_TERMINAL = {"COLUMNS": "80", "LOKY_MAX_CPU_COUNT": "1"}  # workers too are slow to start


class Block(NamedTuple):
    comment: str
    language: str
    text: str
    span: tuple[int, int]  # of its text, within the page


class NoDataError(Exception):
    """The rest of a page needs the public data."""


def examples(page: Path) -> list[Block]:
    """The blocks that are run, saved or printed."""
    blocks = [
        Block(found[1] or "", found[2], found[3], found.span(3))
        for found in _BLOCK.finditer(page.read_text(encoding="utf-8"))
    ]
    return [
        block
        for block in blocks
        if block.comment != "not run" and (block.comment or block.language != "text")
    ]


def run_page(page: Path, folder: Path) -> Iterator[tuple[Block, str]]:
    """Run a page's examples in `folder`. Yield each block of output, with what it should show."""
    names: dict[str, Any] = {}
    printed = ""
    for block in examples(page):
        if block.comment == "needs data":
            _copy_data(folder)
        if output := re.fullmatch(r"output(?:: (\d+) lines)?", block.comment):
            yield block, _first_lines(printed, int(output[1]) if output[1] else None)
        elif name := _FILE_COMMENT.fullmatch(block.comment) or _FILE_LINE.match(block.text):
            (folder / name[1]).write_text(block.text, encoding="utf-8")
        elif name := re.match(r"# add to (\S+)\n", block.text):
            with (folder / name[1]).open("a", encoding="utf-8") as file:
                file.write(f"\n{block.text}")
        elif block.language == "python":
            with _terminal_in(folder) as stream:
                exec(block.text, names)
            printed = stream.getvalue()
        elif block.language == "sh":
            printed = run_commands(block.text, folder)
        else:
            raise ValueError(f"{page.name}: this example has no file to go to:\n{block.text}")


def run_commands(commands: str, folder: Path) -> str:
    """They run in this process, since starting a new one takes longer than most examples do."""
    with _terminal_in(folder) as stream:
        for line in commands.replace("\\\n", "").splitlines():
            words = shlex.split(line, comments=True)
            if words[0] != "sensornet":
                raise ValueError(f"only sensornet's own commands can be run, and not: {line}")
            try:
                with mock.patch.object(sys, "argv", words):
                    main()
            except SystemExit as stop:
                if stop.code:
                    raise RuntimeError(f"exit status {stop.code}: {line}") from None
    return stream.getvalue()


@contextmanager
def _terminal_in(folder: Path) -> Iterator[io.StringIO]:
    with (
        chdir(folder),
        mock.patch.dict(os.environ, _TERMINAL),
        redirect_stdout(io.StringIO()) as out,
    ):
        yield out


def _first_lines(printed: str, count: int | None) -> str:
    lines = [line.rstrip() for line in printed.splitlines()]
    if count is not None:
        lines = [*lines[:count], "..."]
    return "\n".join(lines).strip("\n") + "\n"


def _copy_data(folder: Path) -> None:
    if not (data := os.environ.get("SENSORNET_DATA")):
        raise NoDataError("the rest of this page needs SENSORNET_DATA")
    shutil.copytree(data, folder / "data", dirs_exist_ok=True, copy_function=shutil.copyfile)
