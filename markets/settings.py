"""The base of every table of settings in a scenario."""

import math
import sys
from functools import cache
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self, TypeAliasType, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from markets import lazy
from markets.limits import LARGEST_AMOUNT

type Fraction = Annotated[float, Field(ge=0, le=1)]
type NonNegative = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
type Positive = Annotated[float, Field(gt=0, le=LARGEST_AMOUNT)]
type Preset = Literal["papers", "market"]


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys. The string under each field documents it."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=lazy.describes_settings
    )

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        kinds = _kinds_by_key(cls)
        return {key: _meant(value, kinds[key]) if key in kinds else value for key, value in keys.items()}

    @property
    def changed_keys(self) -> set[str]:
        """The keys that the user set to something other than the class's default. A preset's are not."""
        fields = type(self).model_fields
        return {
            key
            for key in self.model_fields_set
            if getattr(self, key) != fields[key].get_default(call_default_factory=True, validated_data={})
        }

    def with_defaults(self, defaults: dict[str, Any]) -> Self:
        """A copy with these values for the keys that were not set, which still count as not set."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        return self.model_construct(set(given), **(defaults | given))


def kinds_in(annotation: Any) -> list[Any]:
    """The types of the single values and tables that a field of this type can hold."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if isinstance(annotation, TypeAliasType):
        return kinds_in(annotation.__value__)
    if origin is Literal:
        return [type(choice) for choice in arguments]
    if origin is None:
        return [] if annotation in (type(None), ...) else [annotation]
    inner = arguments[:1] if origin is Annotated else arguments[1:] if origin is dict else arguments
    return [kind for argument in inner for kind in kinds_in(argument)]


@cache
def _kinds_by_key(model: type[BaseModel]) -> dict[str, set[Any]]:
    """The keys that hold numbers or text, and no flags or tables."""
    kinds = {
        field.alias or name: set(kinds_in(field.annotation)) for name, field in model.model_fields.items()
    }
    return {key: held for key, held in kinds.items() if held <= {int, float, str}}


def _meant(value: Any, kinds: set[Any]) -> Any:
    """Keep pydantic from reading true as 1, and take a path, or an id such as 101, as text."""
    if type(value) in (list, tuple):
        return [_meant(item, kinds) for item in value]
    if isinstance(value, dict):
        return {key: _meant(item, kinds) for key, item in value.items()}
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, bool | np.bool_):
        return value if kinds == {str} else str(value).lower()
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return math.inf
    return str(value) if isinstance(value, int | np.integer) and kinds == {str} else value
