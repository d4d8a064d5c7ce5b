"""An outlook in the terms of an identified model: what each input costs, and how far it reaches."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Array
from cosim.controllers.known import site_load
from cosim.identification.energy import COOLING, HEATING, rates_at
from cosim.identification.hours import hours_of, opening
from cosim.identification.model import IdentifiedModel
from cosim.identification.network import model_channels
from cosim.models.ports import Ports, Variable
from cosim.planning.preview import Preview
from cosim.signals import CHANNELS, Outlook
from cosim.units import J_PER_KWH

TEMP_AIR, OCCUPIED = CHANNELS.index("temp_air"), CHANNELS.index("occupied")
CLOSED = 1e-3
"""Of its range stays open in a closed hour, since a solver needs some room."""


def preview_of(
    model: IdentifiedModel,
    outlook: Outlook,
    discomfort_price: float,
    step_s: int,
    pulse: Array | None = None,
) -> Preview:
    """Prices and limits follow the outdoor temperature and the hour.

    Running loads are priced in only for inputs that run in pulses, at the shares ``pulse``.
    """
    temp_air, curves = outlook.disturbance[:, TEMP_AIR], model.curves(step_s)
    rates = rates_at(model.rates, temp_air)
    rates += model.when_empty[..., None] * (outlook.disturbance[:, OCCUPIED] == 0)
    ends = np.array([(source.high, source.low) for source in model.inputs]).T
    if pulse is not None and model.running.any():
        effects = np.abs([curves.limits(np.sign(end) * pulse, temp_air) for end in ends])
        per_effect = (effects > 0) / np.maximum(effects, 1e-9)
        rates += model.running[..., None, None] * per_effect.transpose(2, 0, 1)
    prices = rates[0] * outlook.electricity_price + rates[1] * outlook.fuel_price
    prices *= step_s / J_PER_KWH
    u_max = u_min = None
    if curves.curved or any(any(source.closed) for source in model.inputs):
        table = opening(model.inputs)[hours_of(outlook.start, outlook.disturbance, step_s)]
        u_max, u_min = (
            curves.limits(end, temp_air) * table[:, way].clip(CLOSED)
            for way, end in enumerate(ends)
        )
    zones = Ports((), (), tuple(map(Variable, model.zones)))
    return Preview(
        outlook.start,
        model_channels(outlook.disturbance),
        outlook.lower,
        outlook.upper,
        np.ascontiguousarray(prices[:, HEATING].T),
        np.ascontiguousarray(prices[:, COOLING].T),
        zones.penalty(discomfort_price * outlook.discomfort_factor, step_s),
        u_min=u_min,
        u_max=u_max,
        caution=min(outlook.discomfort_factor, 1.0),
        load=site_load(outlook, step_s, rates[0, :, HEATING].T, rates[0, :, COOLING].T),
    )


def doubted(preview: Preview, inputs: list[int], doubt: float) -> Preview:
    """``preview`` in which shifting ``inputs`` pays only if it gains more than the share ``doubt``.

    Every price is lowered by that share, but not below the cheapest in sight.
    """
    prices = preview.price_up.copy(), preview.price_down.copy()
    for price in prices:
        own = price[:, inputs]
        price[:, inputs] = np.maximum(own - doubt * np.abs(own), own.min(axis=0))
    if (load := preview.load) is not None:  # Or else it would pay to use up what is fed in.
        load = replace(load, export_loss=(1 - doubt) * load.export_loss)
        if (paid := load.price) is not None:
            load.price = np.maximum(paid - doubt * np.abs(paid), paid.min())
    return replace(preview, price_up=prices[0], price_down=prices[1], load=load)
