"""gyrodyne study"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gyrodyne.cli.common import JsonOption, ScenarioArgument, SetOption, app

study = typer.Typer(no_args_is_help=True, help="Answer a designer's question from a scenario.")
app.add_typer(study, name="study")

HtmlOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the plots, as one offline page.")
]


@study.command()
def flexible(
    source: ScenarioArgument,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Frequencies, ripple response, libration damping and equilibria of an elastic vehicle."""
    _answer("study_flexible", source, assignments, as_json, html)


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
    given = {name: value for name, value in options.items() if value is not None}
    answer = getattr(studies, function)(load_changed(source, assignments or []), **given)
    print(json.dumps(answer.summary, indent=2, allow_nan=False) if as_json else answer, flush=True)
    if html is not None:
        answer.write_html(html)
        typer.echo(f"Wrote {html}", err=True)
