"""Tables that name a built-in step and set it. Their keys come from the steps' own arguments."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import BeforeValidator, Field, create_model, model_validator

from sensornet.scenario.section import Section
from sensornet.steps import catalogue


class _Setting(NamedTuple):
    kind: Any
    meaning: str
    default: Any


def settings_of(function: Callable[..., Any]) -> dict[str, _Setting]:
    """The arguments that are annotated with a text, which is their entry in the reference."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        *kind, meaning = get_args(parameter.annotation) or [None]
        if isinstance(meaning, str):
            default = None if parameter.default is parameter.empty else parameter.default
            limited = Annotated[*kind] if kind[1:] else kind[0]
            found[name] = _Setting(limited, meaning, default)
    return found


class Rule(Section):
    """One of a family of steps. The table has the keys of all, and each rule takes its own."""

    family: ClassVar[catalogue.Family]
    rule: str

    @property
    def function(self) -> Callable[..., Any]:
        return self.family[self.rule]

    @property
    def settings(self) -> dict[str, Any]:
        defaults = {key: each.default for key, each in settings_of(self.function).items()}
        return defaults | {key: value for key, value in self if key != "rule" and value is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        settings, own = self.settings, settings_of(self.function)
        for key, value in settings.items():
            if value is None or key not in own:
                raise ValueError(f"{self.rule} {'needs' if key in own else 'takes no'} {key}")
        if check := getattr(self.function, "check", None):
            check(**settings)
        return self


def _table(name: str, family: catalogue.Family, meaning: str) -> Any:
    by_rule = {rule: settings_of(function) for rule, function in family.items()}
    fields: dict[str, Any] = {
        "rule": (Literal[*family], Field(description="The name of the rule."))
    }
    for key in dict.fromkeys(key for settings in by_rule.values() for key in settings):
        takers = {rule: settings[key] for rule, settings in by_rule.items() if key in settings}
        first, *others = takers.values()
        if any(repr(other.kind) != repr(first.kind) for other in others):
            raise TypeError(f"{', '.join(takers)} set other limits on {key}; rename one")
        if len(takers) == len(family) and all(each == first for each in others):
            fields[key] = first.kind, Field(first.default or ..., description=_sentence(first))
        else:
            text = " ".join(_entry(rule, setting) for rule, setting in takers.items())
            fields[key] = first.kind | None, Field(None, description=text)
    table = create_model(name, __base__=Rule, __module__=__name__, __doc__=meaning, **fields)
    table.family = family
    return table


def _sentence(setting: _Setting) -> str:
    return f"{setting.meaning[0].upper()}{setting.meaning[1:]}."


def _entry(rule: str, setting: _Setting) -> str:
    default = "" if setting.default is None else f" The default is {setting.default:g}."
    return f"For `{rule}`, {setting.meaning}.{default}"


if TYPE_CHECKING:
    Update = Rule
    Combine = Rule
    Threshold = Rule
    Attractor = Rule
else:
    Update = _table("Update", catalogue.UPDATES, "How a node adapts its estimate to one sample.")
    Combine = _table(
        "Combine",
        catalogue.COMBINERS,
        "How a node merges the estimates that it heard with its own.",
    )
    Threshold = _table(
        "Threshold",
        catalogue.THRESHOLDS,
        "The step of the strategies `acs` and `asc` that sets small entries of the estimate to "
        "zero, and shrinks others.",
    )
    Attractor = _table(
        "Attractor",
        catalogue.ATTRACTORS,
        "A pull towards zero on each entry, which is added to the adaptation step.",
    )


def by_name(table: Any) -> BeforeValidator:
    """Lets the name of a rule stand for its table."""
    return BeforeValidator(
        lambda value: {"rule": value} if isinstance(value, str) else value,
        json_schema_input_type=Literal[*table.family] | table,
    )
