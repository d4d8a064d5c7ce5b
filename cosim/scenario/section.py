"""What all sections of a scenario share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

# Between TOML's double quotes, "data\newark.epw" holds a line break and not a separator.
_WINDOWS = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})


class Section(BaseModel):
    """A table of the scenario file. Unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def resolve(path: Path, info: ValidationInfo) -> Path:
    """Make ``path`` absolute, from the folder in the validation context's ``base``."""
    base = (info.context or {}).get("base", Path.cwd())
    return (base / Path(str(path).translate(_WINDOWS)).expanduser()).resolve()


FilePath = Annotated[Path, AfterValidator(resolve)]
"""A path that is relative to the scenario file."""
