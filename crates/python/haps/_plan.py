"""`plan`."""

from __future__ import annotations

import json
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from haps import _native
from haps._errors import InputError
from haps._paths import PathName, folder, path
from haps._settings import overrides
from haps._waiting import finish


@dataclass
class PlanRequest:
    """A plan, as the native half takes it."""

    people: str
    region: str | None
    disc: tuple[list[float], float] | None
    terrain: list[str]
    down: float
    up: float
    active: float
    indoors: float
    platforms: list[int] | None
    share: float | None
    at: list[list[float]]
    density: bool
    covered: str | None
    districts: str | None
    district_name: str | None
    district_layer: str | None
    district_rows: str | None
    overrides: list[str]
    out: str | None
    cache: str | None


class Plan(dict[str, Any]):
    """What `haps plan --json` prints, as a dict. `print` shows it as the command does."""

    text = ""

    def __str__(self) -> str:
        return self.text


def _number(name: str, given: object) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise InputError(f"`{name}` cannot be {given!r}\n  = give a number")
    return float(given)


def _several(given: object) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | os.PathLike):
        return list(given)
    return [given]


def _disc(around: object, radius: object) -> tuple[list[float], float] | None:
    if around is None and radius is None:
        return None
    centre = _several(around)
    if len(centre) != 2 or radius is None:
        raise InputError(
            "a disc needs both `around` and `radius`\n  = as in around=(46.35, 7.7), radius=60"
        )
    return [_number("around", degrees) for degrees in centre], _number("radius", radius)


def _sizes(platforms: object) -> list[int]:
    sizes = [_number("platforms", size) for size in _several(platforms)]
    if not all(size.is_integer() and 0 <= size < 1e9 for size in sizes):
        raise InputError(f"`platforms` cannot be {platforms!r}\n  = give whole numbers from 1")
    return [int(size) for size in sizes]


def _positions(at: object) -> list[list[float]]:
    given = _several(at)
    pairs = [given] if given and isinstance(given[0], numbers.Real) else list(map(_several, given))
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError(
            f"`at` cannot be {at!r}\n  = give a latitude and a longitude for each platform"
        )
    return [[_number("at", degrees) for degrees in pair] for pair in pairs]


def plan(
    people: PathName,
    *,
    region: PathName | None = None,
    around: tuple[float, float] | None = None,
    radius: float | None = None,
    terrain: PathName | Iterable[PathName] | None = None,
    down: float = 10,
    up: float = 1,
    active: float = 0.1,
    indoors: float = 0,
    platforms: int | Iterable[int] | None = None,
    share: float | None = None,
    at: tuple[float, float] | Iterable[tuple[float, float]] | None = None,
    density: bool = False,
    covered: PathName | None = None,
    districts: PathName | None = None,
    district_name: str | None = None,
    district_layer: str | None = None,
    district_rows: str | None = None,
    set: Mapping[str, Any] | None = None,
    out: PathName | None = None,
    cache: PathName | None = None,
) -> Plan:
    """Finds how many platforms a region's people need, where, and who is left out.

    It writes nothing to disk unless `out` or `cache` is given.

    Args:
        people: Places with their populations, or a raster of people.
        region: Polygons that bound the people.
        around: In place of a region, the latitude and longitude of a disc's centre.
        radius: That disc's radius in kilometres.
        terrain: GeoTIFF files, SRTM tiles, or folders of them.
        down: The rate in Mbit/s that a user must get.
        up: The rate in Mbit/s that a user must be able to send. 0 leaves the uplink out.
        active: The percentage of the people who use the link at the same time.
        indoors: The percentage of the users who are indoors.
        platforms: The sizes of fleet to try. By default they are 1 to 4.
        share: In place of those, the percentage of the people to serve with the fewest platforms.
        at: In place of either, the latitude and longitude of each platform of a given fleet.
        density: Whether a raster holds people per km², and not per cell.
        covered: Polygons whose people have a network already, and are not counted.
        districts: Named polygons, in each of which the people are counted.
        district_name: The attribute that names those, if it has no usual name.
        district_layer: The layer of those, if their file has several.
        district_rows: A rule such as "admin_level=4", which keeps some of them.
        set: Further settings by key, as in {"link.bandwidth_mhz": 100}.
        out: A folder for plan.html, plan.toml, plan.geojson, plan.tif and districts.csv.
        cache: A folder that keeps stages between runs.

    Raises:
        InputError: An argument, a setting or a file is wrong.
        Error: The disk or a solver failed.
    """
    disc = _disc(around, radius)
    if region is not None and disc is not None:
        raise InputError("`region` and `around` both bound the people\n  = give one of them")
    if platforms is not None and share is not None:
        raise InputError("`platforms` and `share` both size the fleet\n  = give one of them")
    if at is not None and (platforms is not None or share is not None):
        raise InputError("`at` gives the whole fleet\n  = leave out `platforms` and `share`")
    if not isinstance(density, bool):
        raise InputError(f"`density` cannot be {density!r}\n  = give True or False")
    for word, text in (("name", district_name), ("layer", district_layer), ("rows", district_rows)):
        if not isinstance(text, str | None):
            raise InputError(f"`district_{word}` cannot be {text!r}\n  = give it as text")
    request = PlanRequest(
        people=path("`people`", people),
        region=None if region is None else path("`region`", region),
        disc=disc,
        terrain=[] if terrain is None else [path("`terrain`", one) for one in _several(terrain)],
        down=_number("down", down),
        up=_number("up", up),
        active=_number("active", active),
        indoors=_number("indoors", indoors),
        platforms=None if platforms is None else _sizes(platforms),
        share=None if share is None else _number("share", share),
        at=[] if at is None else _positions(at),
        density=density,
        covered=None if covered is None else path("`covered`", covered),
        districts=None if districts is None else path("`districts`", districts),
        district_name=district_name,
        district_layer=district_layer,
        district_rows=district_rows,
        overrides=[] if set is None else overrides(set),
        out=folder("`out`", out),
        cache=folder("`cache`", cache),
    )
    answer, text = finish(_native.plan(request))
    found = Plan(json.loads(answer))
    found.text = text
    return found
