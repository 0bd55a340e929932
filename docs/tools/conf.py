"""Sphinx's settings. The site is built from the repository's own Markdown, by `make docs`."""

import re
from importlib.metadata import version as installed_version
from pathlib import Path
from posixpath import normpath

from sphinx.application import Sphinx

project = "sensornet"
release = installed_version("sensornet")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
root_doc = "README"
include_patterns = ["*.md", "docs/**"]
exclude_patterns = [".*", "build", "results"]
myst_heading_anchors = 3
default_role = "code"

add_module_names = False
autodoc_typehints = "none"  # the docstrings say it in words, and without private paths
napoleon_attr_annotations = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = "sensornet"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a site that is opened from disk cannot fetch them
html_use_index = False
copybutton_selector = "div:not(.highlight-text) > div.highlight > pre"


def menu() -> str:
    """The lists of docs/README.md as Sphinx's directives, which would clutter the Markdown."""
    contents = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    directives = ["```{toctree}\n:hidden:\n\nAll pages <docs/README>\n```"]
    for part in contents.split("\n## ")[1:]:
        heading = part.partition("\n")[0]
        pages = "\n".join(normpath(f"docs/{path}") for path in re.findall(r"\]\((.+)\)", part))
        directives.append(f"```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{pages}\n```")
    return "\n\n".join(directives)


def add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += f"\n\n{menu()}\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
