"""The base of every table of settings in a scenario."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

type Fraction = Annotated[float, Field(ge=0, le=1)]
type NonNegative = Annotated[float, Field(ge=0)]
type Positive = Annotated[float, Field(gt=0)]


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys. The string under each field documents it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
