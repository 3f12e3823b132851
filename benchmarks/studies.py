"""Each study's time, from start to exit, over the time to load a scenario.

python -m benchmarks.studies [REPEATS]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.processes import GYRODYNE, cost_of

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases"
SIXTEEN = 'gyrodynes={preset="pyramid", count=16, momentum_nms=2, max_rate_deg_s=30}'
STUDIES = {
    "Four gyrodynes": ("gyrodynes", CASES / "gyrodynes.toml"),
    "Sixteen gyrodynes": ("gyrodynes", "pitch-wheel", "--set", SIXTEEN),
    "Tether, regular": ("tether", CASES / "tether.toml"),
    "Tether, chaotic": ("tether", "tether-chaos"),
    "Pitch wheel": ("pitch-wheel", "pitch-wheel"),
    "Flexible": ("flexible", CASES / "flexible.toml"),
}


def main(repeats: int = 3) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def seconds(*command: object, cache: int = 0, times: int = repeats) -> float:
            place = str(folder / f"cache-{cache}")
            costs = (cost_of(*command, folder=folder, GYRODYNE_CACHE=place) for _ in range(times))
            return min(costs).seconds

        base = seconds(sys.executable, "-c", "import gyrodyne; gyrodyne.load('pitch-wheel')")
        print(f"Baseline, to start and load a scenario: {base:.2f} s\n")
        print("| Study | Empty cache | Warm | First page | Later pages |\n|---|---|---|---|---|")
        for cache, (label, arguments) in enumerate(STUDIES.items()):
            answer = (*GYRODYNE, "study", *arguments)
            taken = [
                seconds(*command, cache=cache, times=times)
                for command in (answer, (*answer, "--html", "page.html"))
                for times in (1, repeats)
            ]
            cells = " | ".join(f"{each:.1f} s ({each / base:.1f}x)" for each in taken)
            print(f"| {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
