"""What `help` shows of a scenario's table. Each key's meaning is its field's docstring."""

import inspect
import json
import textwrap
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sensornet.support.docstrings import with_section

_WIDTH = 88  # as the fields' docstrings have


def docstring_of(table: type[BaseModel]) -> str:
    """The table's own docstring, with each key's meaning and default."""
    meanings = {key: _meaning(field) for key, field in table.model_fields.items()}
    return with_section(table.__doc__ or "", "Args", meanings)


def describe_briefly(schema: dict[str, Any], table: type) -> None:
    """The JSON Schema takes just the first paragraph, since the rest is about Python."""
    if table.__doc__:
        schema["description"] = inspect.cleandoc(table.__doc__).partition("\n\n")[0]


def signature_of(table: type[BaseModel]) -> inspect.Signature:
    """Without the annotations, which would fill a screen with pydantic's validators."""
    return _Keys(
        [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=_default(field))
            for key, field in table.model_fields.items()
        ]
    )


class _Keys(inspect.Signature):
    """It holds every key, for a notebook to complete, but prints short: the docstring has them."""

    def __str__(self) -> str:
        return "(**keys)"

    def format(self, **_: Any) -> str:  # which `help` calls from Python 3.13 on
        return str(self)


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return inspect.Parameter.empty
    return field.get_default(call_default_factory=True) if field.default_factory else field.default


def _meaning(field: FieldInfo) -> str:
    lines = [field.description or ""]
    inner = _tables_in(field.annotation)
    if len(inner) == 1:  # where there is a choice, the description says which keys go together
        keys = ", ".join(f"`{key}`" for key in inner[0].model_fields)
        lines += textwrap.wrap(f"Keys of its table: {keys}.", _WIDTH)
    if field.is_required():
        lines.append("Required.")
    elif isinstance(field.default, str):
        lines.append(f"Default: `{json.dumps(field.default)}`.")
    elif isinstance(field.default, int | float):
        lines.append(f"Default: `{field.default}`.")
    return "\n".join(lines)


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    """Those that a key can hold. That of a user's function is left out: it takes any key."""
    if inner := get_args(annotation):
        return [table for each in inner for table in _tables_in(each)]
    is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return [annotation] if is_table and annotation.model_config.get("extra") == "forbid" else []
