"""Air drag and light pressure on flat facets that do not shade one another."""

from astro.compiled import Record, Table, Vector, kernel
from astro.vectors import ZERO, add, add_scaled, cross, dot, scale
from sim.settings.body import SurfaceSettings


class Facet(Record):
    area_m2: float
    normal: Vector
    centre_m: Vector
    drag_coefficient: float
    specular: float
    diffuse: float


class Surface(Record):
    count: int
    facets: Table[Facet]


@kernel
def surface_loads(
    surface: Surface, airspeed: Vector, density: float, to_sun: Vector, pressure: float
) -> tuple[Vector, Vector]:
    """Force and torque. `airspeed` is the vehicle's velocity through the air; all in body axes."""
    force, torque = ZERO, ZERO
    for index in range(surface.count):
        facet = surface.facets[index]
        inflow = max(0.0, dot(facet.normal, airspeed))
        load = scale(-0.5 * density * facet.drag_coefficient * facet.area_m2 * inflow, airspeed)
        cosine = max(0.0, dot(facet.normal, to_sun))
        light = -pressure * facet.area_m2 * cosine
        load = add_scaled(load, light * (1.0 - facet.specular), to_sun)
        recoil = 2.0 * (facet.specular * cosine + facet.diffuse / 3.0)
        load = add_scaled(load, light * recoil, facet.normal)
        force, torque = add(force, load), add(torque, cross(facet.centre_m, load))
    return force, torque


def set_up_surface(surface: Surface, settings: SurfaceSettings) -> None:
    facets = settings.all_facets()
    surface.count, surface.facets = len(facets), Table.of(Facet, len(facets))
    for facet, each in zip(surface.facets, facets, strict=True):
        facet.take(each, *Facet.FIELDS)
