"""Every example in the manual runs, page by page in an empty folder, and prints what it shows."""

import json
import re
import tomllib

import jsonschema
import pytest
import reference
from examples import PAGES, ROOT, NoDataError, examples, run_page

import sensornet
from sensornet.scenario.shipped import TOPICS, shipped

NUMBER = re.compile(r"-?\d+(?:\.(\d+))?")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def assert_reads_alike(printed, shown):
    """Another processor can round a figure's last decimal the other way."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), printed
    for new, old in zip(NUMBER.finditer(printed), NUMBER.finditer(shown), strict=True):
        last_decimal = 10.0 ** -len(old[1]) if old[1] else 0
        assert float(new[0]) == pytest.approx(float(old[0]), abs=1.5 * last_decimal), printed


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    try:
        for block, printed in run_page(page, tmp_path):
            assert_reads_alike(printed, block.text)
    except NoDataError as reason:
        pytest.skip(str(reason))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            prose = re.sub(r"```.*?```", "", target.read_text("utf-8"), flags=re.DOTALL)
            headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_matches_the_schema():
    for name, text in reference.files().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make reference`"


def test_the_json_schema_accepts_what_ships_and_refuses_mistakes():
    schema = json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8"))
    validator = jsonschema.Draft202012Validator(schema)
    for path in shipped().values():
        if path.suffix == ".toml":
            validator.validate(tomllib.loads(path.read_text("utf-8")))
    good = tomllib.loads(shipped()["bandwidth"].read_text("utf-8"))
    for mistake in ({"ruons": 3}, {"links": {"loss": 2}}, {"engine": "fast"}):
        assert not validator.is_valid(good | mistake)


def test_the_manual_lists_every_public_name():
    overview = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert [name for name in sensornet.__all__ if not re.search(rf"`{name}\b", overview)] == []
    in_full = re.findall(
        r":: sensornet\.(\w+)", (ROOT / "docs/reference/api.rst").read_text("utf-8")
    )
    assert set(sensornet.__all__) <= set(in_full)


def test_each_shipped_study_has_one_topic_and_is_in_the_gallery():
    by_topic = [name for names in TOPICS.values() for name in names]
    assert sorted(by_topic) == sorted(shipped())
    gallery = (ROOT / "docs/examples/gallery.md").read_text("utf-8")
    assert re.findall(r"^### (.*)", gallery, re.MULTILINE) == by_topic, "run `make gallery`"


def test_every_picture_is_shown_and_together_they_are_small():
    pages = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = list((ROOT / "docs/pictures").iterdir())
    assert [picture.name for picture in pictures if f"pictures/{picture.name}" not in pages] == []
    assert sum(picture.stat().st_size for picture in pictures) < 3_000_000
