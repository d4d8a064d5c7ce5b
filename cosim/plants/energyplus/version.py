"""The version that a model was written for, against the engine's."""

import re
import warnings

from cosim.extras import require

UPDATE = "Update it with the IDFVersionUpdater of an EnergyPlus installation"


def numbers(version: str) -> tuple[int, ...]:
    """Major and minor; empty for a model that does not say."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def version_advice(version: str) -> str:
    """What to say after the name of a model of ``version``. Empty if the engine has the same."""
    with warnings.catch_warnings(action="ignore"):  # Its source has an invalid escape.
        engine = str(require("pyenergyplus.func", "energyplus").EnergyPlusVersion())
    written, running = numbers(version), numbers(engine)
    if not written or written == running:
        return ""
    advice = UPDATE if written < running else "Save it for that version"
    return (
        f"is for EnergyPlus {version}, and the engine is {running[0]}.{running[1]}, in which "
        f"some fields and defaults differ. {advice}."
    )
