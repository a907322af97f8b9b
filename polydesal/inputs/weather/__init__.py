"""A year of weather from an EPW, TMY2, TMY3, NSRDB or PVGIS file. pvlib is imported when one is read."""

from polydesal.inputs.weather.formats import SAMPLES, sample_path
from polydesal.inputs.weather.year import WeatherYear

__all__ = ["SAMPLES", "WeatherYear", "sample_path"]
