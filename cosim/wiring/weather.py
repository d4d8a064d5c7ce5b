"""From ``[weather]`` to the weather."""

from cosim.scenario.weather import WeatherSection
from cosim.weather.load import load_weather
from cosim.weather.series import Weather


def build_weather(section: WeatherSection, step_s: int) -> Weather:
    """Load the section's weather at the control step."""
    return load_weather(section.source, step_s, section)
