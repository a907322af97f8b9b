"""The kinds of quantity in a supply case, each with its unit and range."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from polydesal.inputs import Unit

Kilowatts = Annotated[float, Unit("kW", ge="0 kW", example="2000 kW")]
KilowattHours = Annotated[float, Unit("kWh", ge="0 kWh", example="5000 kWh")]
DailyVolume = Annotated[float, Unit("m3/day", ge="0 m3/day", example="1000 m3/day")]
Volume = Annotated[float, Unit("m3", ge="0 m3", example="500 m3")]
Hours = Annotated[float, Unit("h", ge="0 h", le="168 h", example="4 h")]
Rate = Annotated[float, Unit("1/h", gt="0 %/h", example="25 %/h")]
Loss = Annotated[float, Unit("1/h", ge="0 %/h", le="25 %/h", example="0.5 %/h")]
Factor = Annotated[float, Unit("", gt=0, le=3, example="0.9")]
AirTemperature = Annotated[float, Unit("K", ge="-60 degC", le="60 degC", example="25 degC")]
GasTemperature = Annotated[float, Unit("K", ge="60 degC", le="900 degC", example="500 degC")]
PerKilowatt = Annotated[float, Unit("USD/kW", ge=0, example="600 USD/kW")]
PerKilowattHour = Annotated[float, Unit("USD/kWh", ge=0, example="30 USD/kWh")]
PerDailyVolume = Annotated[float, Unit("USD/(m3/day)", ge=0, example="1200 USD/(m3/day)")]
PerVolume = Annotated[float, Unit("USD/m3", ge=0, example="2 USD/m3")]
Cooling = Annotated[float, Unit("kW", cooling=True, ge="0 kW", example="2000 kW")]
StoredCold = Annotated[float, Unit("kWh", cooling=True, ge="0 kWh", example="5000 kWh")]
PerCooling = Annotated[float, Unit("USD/kW", cooling=True, ge=0, example="600 USD/kW")]
PerStoredCold = Annotated[float, Unit("USD/kWh", cooling=True, ge=0, example="30 USD/kWh")]
Grade = Literal["steam", "hot-water"]
Area = Annotated[float, Unit("m2", ge="0 m2", example="5000 m2")]


def _degrees(given: object) -> object:
    """To pint an angle is a pure number in radians, so it is read here."""
    match = (
        re.fullmatch(r"\s*([-+]?[\d.]+)\s*(?:°|deg(?:rees?)?)?\s*", given, re.I)
        if isinstance(given, str)
        else None
    )
    if isinstance(given, bool) or (isinstance(given, str) and not match):
        raise ValueError('must be in degrees, as in 20 or "20 deg"')
    return match[1] if match else given


Tilt = Annotated[float, BeforeValidator(_degrees), Field(ge=0, le=90)]
Azimuth = Annotated[float, BeforeValidator(_degrees), Field(ge=0, le=360)]
