"""gyrodyne init, list, check and schema"""

import json
from pathlib import Path
from typing import Annotated

import typer

from astro.errors import InputError
from gyrodyne.cli.common import ScenarioArgument, SetOption, app


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE")] = Path("scenario.toml"),
    source: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="Copy this shipped scenario.")
    ] = None,
) -> None:
    """Write a commented scenario to start from."""
    from importlib.resources import files

    from gyrodyne.scenario import find_scenario

    template = files("gyrodyne") / "starter.toml" if source is None else find_scenario(Path(source))
    try:
        with file.open("xb") as written:
            written.write(template.read_bytes())
    except FileExistsError:
        raise InputError(f"{file}: already exists. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None
    print(f"Wrote {file}. Fly it with `gyrodyne run`.")


@app.command("list")
def list_scenarios() -> None:
    """List the shipped scenarios, which run by name."""
    import itertools
    import textwrap

    from gyrodyne.scenario import shipped_scenarios

    shipped = shipped_scenarios()
    width = max(map(len, shipped)) + 2
    for name, path in shipped.items():
        lines = path.read_text(encoding="utf-8").splitlines()
        comment = " ".join(line[2:] for line in itertools.takewhile(lambda x: x[:2] == "# ", lines))
        about = comment.partition(". ")[0].rstrip(".") + "."
        print(
            textwrap.fill(
                about, 100, initial_indent=f"{name:<{width}}", subsequent_indent=" " * width
            )
        )


@app.command()
def check(
    source: ScenarioArgument,
    assignments: SetOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every key, with its default filled in.")
    ] = False,
) -> None:
    """Check a scenario without running it, its code or its boards."""
    from gyrodyne.algorithms.settings import AlgorithmSettings
    from gyrodyne.assembly import assemble
    from gyrodyne.scenario import load_changed, settings_of

    scenario = load_changed(source, assignments or [])
    settings = settings_of(scenario)
    assemble(settings.model_copy(update={"algorithms": AlgorithmSettings(), "boards": []}))
    if as_json:
        print(json.dumps(scenario.to_dict(), indent=2))
        return
    fitted = [
        f"{count} {kind.replace('_', ' ')}" for kind, count in settings.devices.items() if count
    ]
    print(
        f"{source} is sound: {settings.run.cycles} cycles from {settings.epoch:%Y-%m-%d %H:%M} UTC."
    )
    print(f"Devices: {', '.join(fitted)}.")


@app.command()
def schema() -> None:
    """Print the JSON Schema of a scenario file, for your editor."""
    from gyrodyne.schema import scenario_schema

    print(json.dumps(scenario_schema(), indent=1))
