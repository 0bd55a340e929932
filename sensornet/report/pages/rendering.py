"""Fill in the pages' templates. Whatever a user wrote is escaped."""

from pathlib import Path
from typing import Any

import jinja2

from sensornet.report.wording import text
from sensornet.support.sealing import mark_of, write_sealed


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sensornet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": text.printable, "shortened": text.shortened}
    return environment.get_template(name)


def write_page_of(command: str, name: str, content: dict[str, Any], path: Path) -> None:
    """The same command may later replace it."""
    page = template(name).render(content, command=command, mark=mark_of(command))
    write_sealed(path, page, command)
