"""gyrodyne eop"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from astro.errors import InputError
from gyrodyne.cli.common import JsonOption, app

if TYPE_CHECKING:
    from gyrodyne.eop import Harmonic

eop = typer.Typer(no_args_is_help=True, help="Fit, forecast and score the Earth's rotation.")
app.add_typer(eop, name="eop")


def _harmonic_option(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="The harmonic model")


OriginOption = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="The last day of data to use; by default the last there is."),
]
ModelOption = Annotated[str, typer.Option(metavar="NAME", help="default or harmonic.")]
DataOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A C04 or finals file, in place of astropy-iers-data."),
]
SharedOption = Annotated[
    bool, _harmonic_option("--shared-amplitudes", help="Make the pole move in circles.")
]
IntegrateOption = Annotated[
    bool, _harmonic_option("--integrate-ut1", help="Integrate LOD from the last known UT1.")
]
PoleYearsOption = Annotated[float | None, _harmonic_option(help="The pole's window; by default 4.")]
LodYearsOption = Annotated[
    float | None, _harmonic_option(help="The window of LOD and UT1; by default 3.")
]


def chosen_model(
    model: str, shared: bool, integrate: bool, pole_years: float | None, lod_years: float | None
) -> "str | Harmonic":
    from gyrodyne.eop import Harmonic

    options: dict[str, Any] = {
        "shared_amplitudes": shared or None,
        "integrate_ut1": integrate or None,
        "pole_years": pole_years,
        "lod_years": lod_years,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if not given:
        return model
    if model.strip().lower() != "harmonic":
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--{flag} is an option of the harmonic model. Add --model harmonic.")
    return Harmonic(**given)


@eop.command()
def fit(
    origin: OriginOption = None,
    model: ModelOption = "default",
    data: DataOption = None,
    upload: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the on-board coefficients to a new TOML file."),
    ] = None,
    as_json: JsonOption = False,
    shared_amplitudes: SharedOption = False,
    integrate_ut1: IntegrateOption = False,
    pole_years: PoleYearsOption = None,
    lod_years: LodYearsOption = None,
) -> None:
    """Fit a model, and print its coefficients and the errors to expect of it."""
    import gyrodyne.eop

    chosen = chosen_model(model, shared_amplitudes, integrate_ut1, pole_years, lod_years)
    result = gyrodyne.eop.fit(origin, model=chosen, data=data)
    if upload is not None:
        _write_upload(upload, result.upload())
    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        _print_fit(result.summary)


def _write_upload(path: Path, coefficients: dict[str, Any]) -> None:
    from gyrodyne.tables import check_output, write_text

    heading = "[fsw.earth_rotation.coefficients]\n"
    check_output(path, ".toml")
    if path.is_file():
        old = path.read_text(errors="replace")
        if not old.startswith(heading) or "\n[" in old:
            raise InputError(f"{path}: exists and is not just an upload. Choose another name.")
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in coefficients.items())
    write_text(path, heading + "".join(lines))


def _fixed(value: float | None) -> str:
    return "-" if value is None else f"{value:z.4f}"


def _print_fit(summary: dict[str, Any]) -> None:
    from gyrodyne.tables import print_table

    print("The {model} model on {data}, {window_start} to {origin}\n".format(**summary))
    columns = summary["coefficients"]
    for group in (list(columns)[:2], list(columns)[2:]):
        terms = dict.fromkeys(term for name in group for term in columns[name])
        rows = [[term, *(_fixed(columns[name].get(term)) for name in group)] for term in terms]
        print_table(["Term" if "fit_rms" in summary else "Excitation", *group], rows)
        print()
    if "fit_rms" in summary:
        print_table(
            ["", *summary["fit_rms"]], [["RMS in the window", *summary["fit_rms"].values()]]
        )
        print()
    expected = summary["expected_errors"]
    header = ["Expected error at days", *list(expected[0])[1:]]
    print_table(header, [list(row.values()) for row in expected])


@eop.command()
def forecast(
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write.")],
    origin: OriginOption = None,
    days: Annotated[int, typer.Option(metavar="N", help="How many days to forecast.")] = 365,
    model: ModelOption = "default",
    data: DataOption = None,
    shared_amplitudes: SharedOption = False,
    integrate_ut1: IntegrateOption = False,
    pole_years: PoleYearsOption = None,
    lod_years: LodYearsOption = None,
) -> None:
    """Write the pole, UT1 and LOD, with standard errors, for each day after the origin."""
    import gyrodyne.eop
    from gyrodyne.tables import check_output, write_table

    check_output(out, ".csv", [data])
    chosen = chosen_model(model, shared_amplitudes, integrate_ut1, pole_years, lod_years)
    rows = gyrodyne.eop.forecast(origin, days, model=chosen, data=data)
    write_table(out, rows)
    typer.echo(f"Wrote {rows['date'][0]} to {rows['date'][-1]} in {out}.", err=True)


@eop.command()
def score(
    first: Annotated[str, typer.Option(metavar="DATE", help="The first origin.")] = "2005-01-01",
    last: Annotated[str, typer.Option(metavar="DATE", help="The last origin.")] = "2024-12-01",
    horizon: Annotated[
        list[int] | None,
        typer.Option(metavar="DAYS", help="Repeat for each; by default 10, 30, 90 and 365."),
    ] = None,
    model: ModelOption = "default",
    data: DataOption = None,
    plot: Annotated[
        Path, typer.Option(metavar="FILE", help="The page of forecast against truth.")
    ] = Path("eop-score.html"),
    as_json: JsonOption = False,
    shared_amplitudes: SharedOption = False,
    integrate_ut1: IntegrateOption = False,
    pole_years: PoleYearsOption = None,
    lod_years: LodYearsOption = None,
) -> None:
    """Forecast from the first of every month, and compare with what happened."""
    import gyrodyne.eop
    from gyrodyne.eop.fitting import HORIZONS
    from gyrodyne.eop.scoring import SCORE_HEADER
    from gyrodyne.tables import check_output, print_table

    check_output(plot, ".html", [data])
    chosen = chosen_model(model, shared_amplitudes, integrate_ut1, pole_years, lod_years)
    result = gyrodyne.eop.score(first, last, horizons=horizon or HORIZONS, model=chosen, data=data)
    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        rows = [[row[key] for key in SCORE_HEADER] for row in result.summary["errors"]]
        print_table(list(SCORE_HEADER.values()), rows)
    result.write_page(plot)
    typer.echo(f"Wrote {plot}.", err=True)
