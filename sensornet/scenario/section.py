"""The base of every table in a scenario."""

import difflib
import inspect
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from sensornet.errors import InputError
from sensornet.scenario.explain import explain, nearest
from sensornet.scenario.help import describe_briefly, docstring_of, signature_of
from sensornet.support.docstrings import EXAMPLE

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

TOP = ""
_PLACES: dict[str, type["Section"]] = {}


def declare_places(tables: dict[str, type["Section"]]) -> None:
    """Name the tables of a scenario, so that each can say where a stray key belongs."""
    _PLACES.update(tables)


class _Explained(ModelMetaclass):
    """Gives a section built in Python the same error messages as one read from a file."""

    def __call__(cls, /, *unnamed: Any, **keys: Any) -> Any:
        if unnamed:
            raise TypeError(f"{cls.__name__} takes its keys by name, as in key=value")
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            raise InputError(explain(error, keys)) from None

    def __dir__(cls) -> list[str]:
        """Only the keys, or `help` would go on to list all of pydantic's members."""
        return list(getattr(cls, "model_fields", ()) if _is_public(cls) else super().__dir__())


def _is_public(table: type) -> bool:
    """Ours, and with an example. A user's subclass is left as pydantic makes it."""
    is_ours = table.__module__.startswith("sensornet.")
    return is_ours and EXAMPLE in inspect.cleandoc(table.__doc__ or "")


class Section(BaseModel, metaclass=_Explained):
    """Frozen, with no unknown keys. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        json_schema_extra=describe_briefly,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """A public table gets the list of its keys, ahead of its example."""
        if _is_public(cls):
            cls.__doc__, cls.__signature__ = docstring_of(cls), signature_of(cls)

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_keys(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and cls.model_config.get("extra") == "forbid":
            for key, value in keys.items():
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}; {cls._advice_on(str(key))}")
                if isinstance(value, bool) and "bool" not in str(cls.model_fields[key].annotation):
                    raise ValueError(f"{key} cannot be {str(value).lower()}")
        return keys

    @classmethod
    def _advice_on(cls, stray: str) -> str:
        """The key that was probably meant, or the table that this one belongs in."""
        is_misspelt = difflib.get_close_matches(stray.lower(), cls.model_fields, cutoff=0.8)
        if not is_misspelt and cls in _PLACES.values():
            homes = [name for name, table in _PLACES.items() if stray in table.model_fields]
            if TOP in homes:
                return "it belongs at the top of the scenario, above every table"
            if homes:
                return f"it belongs in {' or '.join(homes)}"
        return nearest(stray, cls.model_fields)

    def given(self) -> dict[str, Any]:
        """The keys that the user set, without the defaults."""
        return {key: value for key, value in self if key in self.model_fields_set}

    def differs(self, key: str) -> bool:
        """Whether a key has another value than its default."""
        value, default = getattr(self, key), type(self).model_fields[key].default
        return value is not None if default is None else value != default

    def _allow_one_of(self, *keys: str) -> list[str]:
        present = [key for key in keys if getattr(self, key) is not None]
        if len(present) > 1:
            raise ValueError(f"{present[0]} and {present[1]} exclude each other; remove one")
        return present
