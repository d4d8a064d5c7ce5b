"""What all sections of a scenario share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the scenario file. Unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def resolve(path: Path, info: ValidationInfo) -> Path:
    """Make ``path`` absolute, from the folder in the validation context's ``base``."""
    base = (info.context or {}).get("base", Path.cwd())
    return (base / path.expanduser()).resolve()


FilePath = Annotated[Path, AfterValidator(resolve)]
"""A path that is relative to the scenario file."""
