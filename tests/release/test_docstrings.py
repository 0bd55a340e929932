"""The public interface explains itself, and its examples print what they show."""

import doctest
import inspect
import pydoc
import re

import pytest

import sensornet
from sensornet.scenario.section import Section
from sensornet.study.tuning.tuner import Tuning

PUBLIC = {name: getattr(sensornet, name) for name in sensornet.__all__}
METHODS = {
    f"Results.{name}": member
    for name, member in vars(sensornet.Results).items()
    if inspect.isfunction(member) and not name.startswith("_")
}
DOCUMENTED = {"sensornet": sensornet} | PUBLIC | METHODS
FUNCTIONS = [name for name, value in DOCUMENTED.items() if inspect.isfunction(value)]
TABLES = [name for name, value in PUBLIC.items() if Section in getattr(value, "__mro__", ())]


def section(value, heading):
    found = re.search(rf"^{heading}:\n(.*?)(?=^\S|\Z)", inspect.getdoc(value), re.M | re.S)
    return found[1] if found else ""


def described(value, heading):
    """The names in a section that have some words after them."""
    return re.findall(
        r"^    \**(\w+):(?: |\n {8})(?!Default:|Required|Keys of its)\S",
        section(value, heading),
        re.M,
    )


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = section(DOCUMENTED[name], "Example")
    test = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, name, 0)
    assert any(example.want for example in test.examples), "it needs an example with output"
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS + TABLES)
def test_every_argument_is_described(name):
    arguments = [each for each in inspect.signature(DOCUMENTED[name]).parameters if each != "self"]
    assert described(DOCUMENTED[name], "Args") == arguments


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_result_is_described(name):
    has_result = inspect.signature(DOCUMENTED[name]).return_annotation is not None
    assert bool(section(DOCUMENTED[name], "Returns")) == has_result


@pytest.mark.parametrize(
    "owner", [sensornet.Results, sensornet.StepNode, sensornet.Node, sensornet.Link, Tuning]
)
def test_every_attribute_is_described(owner):
    assert described(owner, "Attributes") == list(owner.__annotations__)


@pytest.mark.parametrize(
    ("function", "scenario"), [(sensornet.check, "bandwidth"), (sensornet.fit, "deployment")]
)
def test_every_key_of_a_returned_dictionary_is_described(function, scenario):
    assert [
        key for key in function(scenario) if f"`{key}`" not in section(function, "Returns")
    ] == []


def test_the_package_lists_every_public_name():
    assert [name for name in PUBLIC if f"`{name}`" not in sensornet.__doc__] == []


@pytest.mark.parametrize("name", TABLES)
def test_help_on_a_table_is_about_its_keys(name):
    table = PUBLIC[name]
    text = pydoc.render_doc(table, renderer=pydoc.plaintext)
    assert f"{name}(**keys)\n" in text
    assert text.index("Args:") < text.index("Example:") < text.index("pydantic")
    assert "model_dump" not in text
    assert all(field.description.splitlines()[0] in text for field in table.model_fields.values())


def test_help_gives_defaults_and_the_keys_of_inner_tables():
    text = " ".join(sensornet.Algorithm.__doc__.split())
    assert "`algorithm.LABEL.step`. Required. strategy:" in text
    assert 'Default: `"plain"`. step:' in text
    assert "Default: `0.99`. centre:" in text
    assert "Keys of its table: `after`, `factor`, `longest`. residual_bits:" in text


@pytest.mark.parametrize("name", TABLES)
def test_the_schema_has_neither_the_example_nor_the_list_of_keys(name):
    description = PUBLIC[name].model_json_schema()["description"]
    assert description
    assert not re.search("Args:|>>>", description)


def test_a_users_subclass_of_a_table_keeps_its_own_members_and_docstring():
    class Lossy(sensornet.Links):
        """Mine.

        Example:
            None.
        """

        def describe(self):
            return f"loss of {self.loss}"

    assert "describe" in dir(Lossy)
    assert "Args:" not in Lossy.__doc__
