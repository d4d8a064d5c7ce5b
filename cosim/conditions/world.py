"""How far the world is from what a controller is told of it."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, field_validator

_Size = Annotated[float, Field(ge=0, le=10)]


class World(BaseModel):
    """The sizes of the errors. They apply only where ``kind`` is ``realistic``."""

    kind: Literal["ideal", "realistic"] = "ideal"
    temperature_error_k: tuple[_Size, _Size] = (0.8, 1.5)
    """Standard deviation of the forecast's error, now and a day ahead."""
    temperature_memory: float = Field(0.95, ge=0, le=0.99)
    """The correlation of that error from one hour to the next."""
    sun_error: tuple[_Size, _Size] = (0.25, 0.35)
    """Likewise, as a share of the true irradiance."""
    sun_memory: float = Field(0.9, ge=0, le=0.99)
    gains_factor: tuple[_Size, _Size] = (0.4, 1.5)
    """The range of an occupied day's internal gains, as factors on the schedule's."""
    sensor_noise_k: _Size = 0.1
    sensor_resolution_k: _Size = 0.1

    @field_validator("gains_factor")
    @classmethod
    def _ordered(cls, factors: tuple[float, float]) -> tuple[float, float]:
        if factors[0] > factors[1]:
            raise ValueError("write the smaller factor first, such as [0.4, 1.5]")
        return factors

    @property
    def realistic(self) -> bool:
        return self.kind == "realistic"
