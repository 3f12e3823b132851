"""Our layers have common names, which a user's own files can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

LAYERS = ("astro", "telemetry", "sim", "fsw", "hil")


def refuse_shadowed_layers() -> None:
    home = Path(__file__).resolve().parents[1]
    for layer in LAYERS:
        spec = find_spec(layer)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and Path(found).resolve() != home / layer / "__init__.py":
            message = f"{found} hides gyrodyne's own {layer!r} package. Rename or move it."
            if sys.argv[0] == "-m" or Path(sys.argv[0]).stem == "gyrodyne":
                print(message, file=sys.stderr)
                raise SystemExit(2)
            raise ImportError(message)
