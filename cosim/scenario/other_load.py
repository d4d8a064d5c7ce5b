"""``[tariff] other_load``: the rest of the site, as one profile or as a sum of several."""

from typing import Any

from pydantic import Field, model_validator

from cosim.files import meters
from cosim.files.settings import LoadSettings
from cosim.files.units import tidy_unit
from cosim.scenario.profile import Profile

_FOR_EACH_PART = ("value", "periods", "factor", "add")
_POWERS = (*meters.WATTS, meters.PER_AREA)


class LoadPart(Profile, LoadSettings):
    """A profile with a unit and a sign. Within a sum, it may leave its ``file`` to the sum."""

    def check_source(self) -> None:
        """Is put off until the part has the keys of its sum."""

    def check_whole(self) -> None:
        Profile.check_source(self)
        if self.file is None and self.unit and tidy_unit(self.unit) not in _POWERS:
            raise ValueError(f"a 'value' is a power, so its unit cannot be {self.unit!r}")


class OtherLoad(LoadPart):
    """One part or a ``sum`` of them. ``plant`` adds what the model meters besides its HVAC."""

    plant: bool = False
    sum: tuple[LoadPart, ...] | None = Field(default=None, min_length=1)
    """Each takes the keys beside ``sum``, unless it has its own."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        data = {"plant": True} if data in ("plant", "energyplus") else data
        data = {"sum": data} if isinstance(data, list | tuple) else data
        bare = isinstance(data, dict) and data.get("plant") and not {"file", "sum"} & data.keys()
        return {"value": 0.0} | data if bare else data

    def check_source(self) -> None:
        for key in _FOR_EACH_PART:
            if self.sum and getattr(self, key) not in (None, ()):
                raise ValueError(f"{key!r} cannot stand beside 'sum'. Give it in a part of the sum")
        for number, part in enumerate(self.parts(), 1):
            try:
                part.check_whole()
            except ValueError as error:
                raise ValueError(f"sum #{number}: " * bool(self.sum) + str(error)) from None

    def parts(self) -> list[LoadPart]:
        """What is added up, each with all its keys."""
        if self.sum is None:
            return [self]
        keys = [key for key in LoadPart.model_fields if key not in _FOR_EACH_PART]
        parts = []
        for part in self.sum:
            shared = {key: getattr(self, key) for key in keys if getattr(part, key) is None}
            if self.where and part.where:
                shared["where"] = self.where | part.where
            parts.append(part if part.value is not None else part.model_copy(update=shared))
        return parts
