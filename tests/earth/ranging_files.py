"""Made-up ranging files. The ranges are solved in inertial axes, apart from the product's way."""

import math
from datetime import datetime, timedelta

import erfa
import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from astro.constants import EARTH_RATE_RAD_S, LIGHT_SPEED_M_S, MU
from gyrodyne.ranging.corrections import relativity_m, solid_tide_m

# Longitude and latitude, deg.
SITES = {
    "7090": (115.3, -29.0),
    "7105": (-76.8, 39.0),
    "7119": (-156.3, 20.7),
    "7501": (27.7, -25.9),
    "7839": (15.5, 47.1),
    "7237": (125.4, 43.8),
}
VELOCITY_M_YEAR = np.array([-0.04, 0.01, 0.05])
UP_NORTH_EAST_M = (3.0, -0.5, 0.25)


def monument(code):
    return erfa.gd2gc(2, *np.radians(SITES[code]), 300.0)


def spin(time_s):
    return Rotation.from_rotvec([0, 0, EARTH_RATE_RAD_S * time_s])


def sinex_positions():
    """Each station has an older solution, 50 m away, that ends in 2005."""
    epochs, estimates = [], []
    for code in SITES:
        for number, span, shift in (
            (1, "90:001:00000 05:001:00000", 50.0),
            (2, "05:002:00000 00:000:00000", 0.0),
        ):
            epochs.append(f" {code}  A    {number} C {span} 00:001:00000")
            for stem, unit, values in (
                ("STA", "m", monument(code) + shift),
                ("VEL", "m/y", VELOCITY_M_YEAR),
            ):
                estimates += [
                    f"     1 {stem}{axis}   {code}  A    {number} 10:001:00000 {unit:4} 2 "
                    f"{value:21.14E} 0.10000E-02"
                    for axis, value in zip("XYZ", values, strict=True)
                ]
    return _sinex({"SOLUTION/EPOCHS": epochs, "SOLUTION/ESTIMATE": estimates})


def sinex_eccentricities():
    now = "".join(f"{value:9.4f}" for value in UP_NORTH_EAST_M)
    rows = [
        f" {code}  A    1 L {span} UNE{values}"
        for code in SITES
        for span, values in (
            ("90:001:00000 11:365:86399", "  -0.6140-516.4230-565.4650"),
            ("12:001:00000 00:000:00000", now),
        )
    ]
    return _sinex({"SITE/ECCENTRICITY": rows})


def _sinex(blocks):
    body = [line for name, rows in blocks.items() for line in (f"+{name}", "*", *rows, f"-{name}")]
    return ["%=SNX 2.02 TST 20:001:00000", *body, "%ENDSNX"]


class World:
    """A circular orbit. Times are SI seconds from `start`; `leap_s` is when a leap second ends."""

    def __init__(self, start="2016-02-29", radius_m=12.27e6, inclination_deg=52.6, leap_s=math.inf):
        self.start, self.radius_m, self.leap_s = datetime.fromisoformat(start), radius_m, leap_s
        self.tilt = Rotation.from_euler("x", inclination_deg, degrees=True)
        self.mjd = (self.start - datetime(1858, 11, 17)).days

    def inertial(self, time_s):
        angle = math.sqrt(MU / self.radius_m**3) * time_s
        return self.tilt.apply(
            [self.radius_m * math.cos(angle), self.radius_m * math.sin(angle), 0]
        )

    def fixed(self, time_s):
        return spin(-time_s).apply(self.inertial(time_s))

    def utc_s(self, time_s):
        return time_s - (time_s >= self.leap_s)

    def telescope(self, code, time_s):
        longitude, latitude = SITES[code]
        to_earth = Rotation.from_euler("yz", [-latitude, longitude], degrees=True)
        up, north, east = UP_NORTH_EAST_M
        mjd = self.mjd + time_s / 86400
        position = monument(code) + VELOCITY_M_YEAR * (mjd - 55197) / 365.25
        position += to_earth.apply([up, east, north])
        return position + solid_tide_m(position[None], np.array([mjd + 36 / 86400]))[0]

    def sightings(self, code, first_s, last_s, step_s=600):
        site = monument(code)
        sights = {time_s: self.fixed(time_s) - site for time_s in range(first_s, last_s, step_s)}
        return [t + 0.25 for t, s in sights.items() if s @ site > 0.35 * 6.37e6 * math.hypot(*s)]

    def point(self, code, bounce_s, event, extra_m):
        """The time tag and the time of flight."""
        site, satellite = self.telescope(code, bounce_s), self.inertial(bounce_s)

        def leg(sign):
            def miss(flight_s):
                station = spin(bounce_s + sign * flight_s).apply(site)
                return np.linalg.norm(satellite - station) - LIGHT_SPEED_M_S * flight_s

            return brentq(miss, 0, 1, xtol=1e-15)

        up_s, down_s = leg(-1), leg(1)
        extra_m += relativity_m(site, self.fixed(bounce_s))
        tag_s = bounce_s + (down_s, 0, -up_s)[event]
        return self.utc_s(tag_s), up_s + down_s + 2 * extra_m / LIGHT_SPEED_M_S

    def crd_pass(self, code, times_s, *, version=1, event=2, extra_m=-0.251, flags="1 0 0 1 0 2"):
        """By default the flags say that refraction is already taken out."""
        begins = self.start + timedelta(seconds=times_s[0] - 60)
        lines = [
            f"H1 CRD {version} 2016 3 1 12",
            f"H2 SITE{code[-1]} {code} 5 13 3" + " ILRS" * (version - 1),
            "H3 lageos2 9207002 5986 22195 0 1" + " 1" * (version - 1),
            f"H4 1 {begins:%Y %m %d %H %M %S} -1 -1 -1 -1 -1 -1 0 {flags} 0",
            "C0 0 532.000 std",
            f"20 {times_s[0] % 86400:.3f} 1000.00 288.15 50. 0",
        ]
        for time_s in times_s:
            tag_s, flight_s = self.point(code, time_s, event, extra_m)
            lines.append(
                f"11 {tag_s % 86400:.9f} {flight_s:.13f} std {event} 120.0 90 50.0 0 0 -1.0 9.0 0"
                + " na" * (version - 1)
            )
        return [*lines, "H8"]

    def cpf(self, first_s, last_s, *, step_s=300, tags="utc", version=1, headers=()):
        rows = []
        for tag_s in range(first_s, last_s + 1, step_s):
            time_s = tag_s + (tags == "utc" and tag_s + 1 >= self.leap_s)
            day, second = divmod(tag_s, 86400)
            position = " ".join(f"{value:.4f}" for value in self.fixed(time_s))
            rows.append(f"10 0 {self.mjd + day} {second:.5f} 0 {position}")
        return [
            f"H1 CPF {version} TST 2016 2 29 2 5441{' 1' * (version - 1)} lageos2",
            f"H2 9207002 5986 22195 2016 2 29 0 0 0 2016 3 1 0 0 0 {step_s} 1 1 0 0 0",
            *headers,
            "H9",
            *rows,
            "99",
        ]

    def sp3(self, first_s, last_s, *, step_s=300, scale="UTC", ahead_s=0, names=("L52",)):
        tags = range(first_s, last_s + 1, step_s)
        lines = [
            f"#cP2016  2 29  0  0  0.00000000 {len(tags):7}   SLR ITR14 FIT  TST",
            f"%c L  cc {scale} ccc cccc",
        ]
        for tag_s in tags:
            lines.append(f"*  {self.start + timedelta(seconds=tag_s):%Y %m %d %H %M %S}.00000000")
            position = "".join(f"{value / 1e3:14.6f}" for value in self.fixed(tag_s - ahead_s))
            lines += [f"P{name}{position} 999999.999999" for name in names]
        return [*lines, "EOF"]
