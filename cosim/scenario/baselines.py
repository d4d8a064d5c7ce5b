"""The ``[controller.thermostat]`` and ``[controller.schedule]`` tables."""

from pydantic import Field

from cosim.scenario.section import Section


class ThermostatSection(Section):
    """``[controller.thermostat]``. It also drives the excitation, and days without a model."""

    margin_k: float | None = Field(None, ge=0, le=10)
    """How far inside the comfort band the set points lie, in K. By default 1, but learned for a
    zone that the plant's own loops hold at set points."""
    early_h: float | None = Field(None, ge=0, le=23)
    """How many hours before the band narrows its set points take over. By default 2, but 0 for
    such a zone."""
    ramp_h_per_k: float | None = Field(None, ge=0, le=24)
    """Hours per K at which set points approach before the early start. By default it is learned
    from late arrivals, and 0 on the built-in linear plants."""
    band_k: float | None = Field(None, gt=0, le=50)
    """The error, in K, that calls for full output. By default 1, widened if the loop hunts."""
    integral_h: float | None = Field(None, ge=0.1, le=1000)
    """Integral time in hours. By default the loop is proportional only."""


class RuleSection(Section):
    """``[controller.schedule]``. Each number that is left out is tuned."""

    heat_margin_k: float | None = Field(None, ge=0, le=10)
    """How far above the lower limit the heating set point lies, in K."""
    cool_margin_k: float | None = Field(None, ge=0, le=10)
    """How far below the upper limit the cooling set point lies, in K."""
    early_h: float | None = Field(None, ge=0, le=23)
    """How many hours before the band narrows its set points take over."""
    ramp_h_per_k: float | None = Field(None, ge=0, le=24)
    """Hours per K at which they approach before that."""
    store_h: float | None = Field(None, ge=0, le=24)
    """How many hours before a dear spell it begins to store heat or cold."""
    least_rise: float | None = Field(None, ge=0, le=100)
    """It stores only if the spell is dearer than now by more than this share of the mean price."""
    preheat_k: float | None = Field(None, ge=0, le=20)
    """How far it heats past the set point of the dear spell, in K."""
    precool_k: float | None = Field(None, ge=0, le=20)
    """How far it cools past it."""
    heat_below_c: float | None = Field(None, ge=-60, le=60)
    """It stores heat if the last 24 h were colder than this on average, in °C."""
    cool_above_c: float | None = Field(None, ge=-60, le=60)
    """It stores cold if they were warmer than this."""
    shed_k: float | None = Field(None, ge=0, le=20)
    """How far both set points move outward at the day's highest price, and in proportion below."""
    band_k: float | None = Field(None, gt=0, le=50)
    """The error, in K, that calls for full output."""
    integral_h: float | None = Field(None, ge=0, le=1000)
    """Integral time in hours; 0 for none."""
    on_off: bool | None = None
    """Run at full output from that error until the set point is reached, and else not at all."""
    limit_percent: float | None = Field(None, ge=0, le=1e4)
    """While a demand charge counts, the % of full output to which electric loops are held."""
    limit_per_cold_k: float | None = Field(None, ge=0, le=100)
    """It rises by this for each K that the last 24 h were below 12 °C, until the month ends."""
    limit_per_warm_k: float | None = Field(None, ge=0, le=100)
    """And by this for each K above."""
    limit_per_load: float | None = Field(None, ge=0, le=100)
    """It falls by this for each W/m² of other load that is expected now."""
