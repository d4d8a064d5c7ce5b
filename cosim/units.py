"""Conversions that more than one layer needs."""

DAY_S = 86_400
J_PER_KWH = 3.6e6
WATER_WH_PER_L_K = 4186 / 3600
