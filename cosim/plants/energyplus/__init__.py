"""EnergyPlus models as plants, through the engine's runtime API."""
