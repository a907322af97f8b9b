"""Light on a plane, and the output of a PV array, by pvlib's models.

``sun`` is pvlib's table of the sun's position, with the columns ``ghi``, ``dni`` and ``dhi``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

_ALBEDO = 0.2
_MODULE_EFFICIENCY, _POWER_PER_KELVIN = 0.19, -0.0037


@dataclass(frozen=True, eq=False)
class Plane:
    """The light on a plane in W/m2, and its angles in degrees."""

    beam: np.ndarray
    sky: np.ndarray
    ground: np.ndarray
    incidence: np.ndarray
    tilt: np.ndarray | float


def on_plane(sun: pd.DataFrame, tilt: np.ndarray | float, azimuth: np.ndarray | float) -> Plane:
    """Under the sky of Perez et al. (1990). The azimuth is from north, through east."""
    from pvlib import atmosphere, irradiance

    angles = tilt, azimuth, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):
        light = irradiance.get_total_irradiance(
            *angles,
            *(sun[name].to_numpy() for name in ("dni", "ghi", "dhi")),
            dni_extra=np.asarray(irradiance.get_extra_radiation(sun.index)),
            airmass=atmosphere.get_relative_airmass(angles[2]),
            albedo=_ALBEDO,
            model="perez",
        )
    beam, sky, ground = (
        np.nan_to_num(light[f"poa_{n}"]) for n in ("direct", "sky_diffuse", "ground_diffuse")
    )
    return Plane(beam, sky, ground, irradiance.aoi(*angles), tilt)


def on_tracker(sun: pd.DataFrame, ground_cover: float, *, backtrack: bool, max_angle: float) -> Plane:
    """On a plane that turns about a level axis from north to south, and lies flat at night."""
    from pvlib.tracking import singleaxis

    turned = singleaxis(
        sun["apparent_zenith"].to_numpy(),
        sun["azimuth"].to_numpy(),
        axis_azimuth=180,
        max_angle=max_angle,
        backtrack=backtrack,
        gcr=ground_cover,
    )
    return on_plane(sun, np.nan_to_num(turned["surface_tilt"]), np.nan_to_num(turned["surface_azimuth"]))


def pv_output(
    plane: Plane,
    air_c: np.ndarray,
    wind: np.ndarray,
    *,
    noct: float,
    losses: float,
    ratio: float,
    inverter: float,
) -> np.ndarray:
    """kW AC for each kW DC, by the laws of PVWatts. ``ratio`` is the DC rating over the AC one."""
    import pvlib

    diffuse = plane.sky + plane.ground
    with np.errstate(invalid="ignore", divide="ignore"):
        cell = pvlib.temperature.noct_sam(plane.beam + diffuse, air_c, wind, noct, _MODULE_EFFICIENCY)
        effective = plane.beam * np.nan_to_num(pvlib.iam.physical(plane.incidence)) + diffuse
        direct = (1 - losses) * pvlib.pvsystem.pvwatts_dc(effective, cell, 1.0, _POWER_PER_KELVIN)
        return np.asarray(np.nan_to_num(pvlib.inverter.pvwatts(direct, 1 / ratio / inverter, inverter)))
