"""The ``[plant.boptest]`` table."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from cosim.plants.boptest.case import WARMUP_DAYS
from cosim.scenario.section import Section

Price = Literal["constant", "dynamic", "highly_dynamic"]


class BoptestSection(Section):
    """BOPTEST's scenario. With this table, the case fills in what the scenario leaves out."""

    period: str | None = Field(default=None, min_length=1)
    """One of the case's own, such as ``peak_heat_day``."""
    price: Price = "constant"
    warmup_days: int = Field(default=WARMUP_DAYS, ge=0, le=366)
    """Days under the plant's own controls, just before the scored ones."""
    url: str | None = None
    """Of the server, for ``boptest:CASE``. By default one on this machine."""

    @field_validator("url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url := url.strip().rstrip("/"))
        plain = url.isascii() and url.isprintable() and " " not in url
        if (
            parts.scheme not in ("http", "https")
            or not parts.hostname
            or not plain
            or parts.port == 0
        ):
            raise ValueError(f"'{url}' is no web address. Write it like http://127.0.0.1:8000")
        if parts.username or parts.query or parts.fragment:
            raise ValueError("give the address alone, as it is stored with the results")
        return url
