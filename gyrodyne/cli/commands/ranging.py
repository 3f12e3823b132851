"""gyrodyne ranging"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gyrodyne.cli.commands.eop import (
    IntegrateOption,
    LodYearsOption,
    PoleYearsOption,
    SharedOption,
    chosen_model,
)
from gyrodyne.cli.common import JsonOption, app


def _error_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="The Earth-rotation error")


@app.command()
def ranging(
    orbit: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A CPF or SP3 orbit. Repeat for more days.")
    ],
    stations: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="SINEX positions. Repeat to add the eccentricities."),
    ],
    points: Annotated[
        list[Path] | None, typer.Argument(metavar="POINTS", help="CRD normal points.")
    ] = None,
    satellite: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which in an SP3 file, such as L52.")
    ] = None,
    mass_offset_m: Annotated[
        float | None, typer.Option(help="From the centre of mass to the reflectors.")
    ] = None,
    plot: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("ranging.html"),
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every point as CSV.")
    ] = None,
    as_json: JsonOption = False,
    origin: Annotated[
        str | None, _error_option("DATE", "The model's last data; by default the day before.")
    ] = None,
    model: Annotated[str | None, _error_option("NAME", "default or harmonic.")] = None,
    data: Annotated[Path | None, _error_option("FILE", "A C04 or finals file.")] = None,
    site: Annotated[
        list[str] | None, _error_option("CODE", "Repeat for each; by default all that work.")
    ] = None,
    min_elevation_deg: Annotated[float | None, _error_option("DEG", "By default 20.")] = None,
    shared_amplitudes: SharedOption = False,
    integrate_ut1: IntegrateOption = False,
    pole_years: PoleYearsOption = None,
    lod_years: LodYearsOption = None,
) -> None:
    """Give laser-range residuals by station and month.

    With no POINTS, or any Earth-rotation option, give that model's range error.
    """
    from gyrodyne.ranging import range_error, residuals
    from gyrodyne.ranging.page import ranging_page
    from gyrodyne.tables import check_output, write_table

    for path, suffix in ((plot, ".html"), (out, ".csv")):
        if path is not None:
            check_output(path, suffix, [*orbit, *stations, *(points or []), data])
    files: dict[str, Any] = {"orbit": orbit, "stations": stations, "satellite": satellite}
    chosen = chosen_model(
        model or "default", shared_amplitudes, integrate_ut1, pole_years, lod_years
    )
    options: dict[str, Any] = {
        "origin": origin,
        "model": model and chosen,
        "data": data,
        "sites": site or None,
        "min_elevation_deg": min_elevation_deg,
    }
    given = {name: value for name, value in options.items() if value is not None}
    compared = residuals(points, mass_offset_m=mass_offset_m, **files) if points else None
    error = range_error(**files, **given) if given or not points else None
    _print(compared.summary if compared else None, error.summary if error else None, as_json)
    if out is not None:
        write_table(out, next(part.points for part in (compared, error) if part is not None))
    ranging_page(compared, error).write(plot)
    typer.echo(f"Wrote {plot}.", err=True)


def _print(compared: dict[str, Any] | None, error: dict[str, Any] | None, as_json: bool) -> None:
    from gyrodyne.ranging import wording
    from gyrodyne.tables import print_table

    if as_json:
        print(json.dumps((compared or {}) | ({"range_error": error} if error else {}), indent=2))
        return
    if compared:
        print(*wording.residual_sentences(compared), "", sep="\n")
        print_table(*wording.residual_table(compared))
    if error:
        print(*[""] * bool(compared), *wording.error_sentences(error), "", sep="\n")
        print_table(*wording.error_table(error))
