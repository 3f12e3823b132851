"""gyrodyne study"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from astro.errors import InputError
from gyrodyne.cli.common import JsonOption, ScenarioArgument, SetOption, app

study = typer.Typer(no_args_is_help=True, help="Answer a designer's question from a scenario.")
app.add_typer(study, name="study")

HtmlOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the plots, as one offline page.")
]


@study.command()
def gyrodynes(
    source: ScenarioArgument,
    direction: Annotated[
        str | None,
        typer.Option(metavar="X,Y,Z", help="Give the largest torque along this body direction."),
    ] = None,
    momentum_nms: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z", help="Find the best angles for this momentum, not the starting one."
        ),
    ] = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Torque and momentum envelopes, singularities and best angles of a gyrodyne cluster."""
    vectors = {
        "direction": _vector("--direction", direction),
        "momentum_nms": _vector("--momentum-nms", momentum_nms),
    }
    _answer("study_gyrodynes", source, assignments, as_json, html, **vectors)


@study.command()
def tether(
    source: ScenarioArgument,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Equilibria of a vehicle under an elastic tether, and whether its pitch is chaotic."""
    _answer("study_tether", source, assignments, as_json, html)


@study.command("pitch-wheel")
def pitch_wheel(
    source: ScenarioArgument,
    angle_deg: Annotated[
        float, typer.Option(help="Give the time for the wheel's axis to come within this angle.")
    ] = 1.0,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Stability and settling time with a pitch wheel and magnetic damping."""
    _answer("study_pitch_wheel", source, assignments, as_json, html, angle_deg=angle_deg)


@study.command()
def flexible(
    source: ScenarioArgument,
    ripple_nm: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z",
            help="Amplitude of a ripple torque in body axes; by default the gyrodynes' own.",
        ),
    ] = None,
    ripple_hz: Annotated[
        float | None,
        typer.Option(help="Its frequency; by default the gyrodynes' own, or the worst resonance."),
    ] = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Frequencies, ripple response, libration damping and equilibria of an elastic vehicle."""
    ripple = {"ripple_nm": _vector("--ripple-nm", ripple_nm), "ripple_hz": ripple_hz}
    _answer("study_flexible", source, assignments, as_json, html, **ripple)


def _vector(option: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        x, y, z = map(float, text.strip("[]() ").replace(",", " ").split())
    except ValueError:
        raise InputError(f"{option} {text}: write three numbers, such as 1,2,2.") from None
    return [x, y, z]


def _answer(
    function: str,
    source: str,
    assignments: list[str] | None,
    as_json: bool,
    html: Path | None,
    **options: Any,
) -> None:
    from gyrodyne import studies
    from gyrodyne.pages import check_page_path
    from gyrodyne.scenario import load_changed

    if html is not None:
        check_page_path(html)
    answer = getattr(studies, function)(load_changed(source, assignments or []), **options)
    typer.echo(json.dumps(answer.summary, indent=2, allow_nan=False) if as_json else str(answer))
    if html is not None:
        answer.write_html(html)
        typer.echo(f"Wrote {html}", err=True)
