"""What a controller reads of the measurements and the forecast that a master can give."""

from cosim.estimation.stored_days import TOLD
from cosim.export.recipe import Recipe
from cosim.signals import CHANNELS, OUTLOOK_HOURS

LIMITS = ("lower", "upper")
PRICES = ("electricity_price", "fuel_price")
SITE = ("other_load", "export_price")
DEMAND = ("demand_price", "peak", "month_left_h", "month_h")


def needs(recipe: Recipe) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The disturbance channels and the prices that a controller reads."""
    if recipe.section.name == "thermostat":
        return (), ()
    if not recipe.plant.zones:
        return (), PRICES[:1]
    burns = any(actuator.heating_carrier == "fuel" for actuator in recipe.plant.actuators)
    if recipe.section.name == "schedule":
        return ("temp_air",), PRICES if burns else PRICES[:1]
    if recipe.model is None or identifies(recipe):
        return CHANNELS, PRICES
    return recipe.model.channels, PRICES if burns else PRICES[:1]


def forecast_shapes(recipe: Recipe) -> dict[str, tuple[int, ...]]:
    """All that a controller reads of a forecast, and the shape of each."""
    (channels, prices), charges = needs(recipe), recipe.demand_charges
    rows = (OUTLOOK_HOURS * 3600 // recipe.step_s,)
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(channels, rows)
    zones = len(recipe.plant.zones)
    shapes |= dict.fromkeys(LIMITS * bool(zones), (*rows, zones)) | dict.fromkeys(prices, rows)
    if prices and charges is not None:  # The stores learn the load by themselves.
        shapes |= dict.fromkeys(SITE if zones else SITE[1:], rows)
    if prices and charges:
        shapes.update(zip(DEMAND, [(*rows, charges), (charges,), (), ()], strict=True))
    return shapes


def hints(recipe: Recipe) -> dict[str, tuple[int, ...]]:
    """What the stores' controller reads of a forecast besides, if it is given."""
    if not recipe.plant.stores or not needs(recipe)[1]:
        return {}
    rows = (OUTLOOK_HOURS * 3600 // recipe.step_s,)
    return {name: rows for name in TOLD if name not in needs(recipe)[0]}


def identifies(recipe: Recipe) -> bool:
    """Whether the controller fits its own model, for which it needs the plant's meters."""
    section = recipe.section
    unknown = recipe.model is None or recipe.identified or section.identification.always
    return bool(unknown and recipe.plant.zones) and section.name not in ("thermostat", "schedule")
