import os
import subprocess
import sys
from typing import Annotated

import pytest

from astro.compiled import Array, Matrix, Record, Table, Vector, stage
from astro.compiled.cache import source_files
from astro.vectors import apply
from tests.support import ROOT


class Arm(Record):
    tip: Vector
    stretch: Matrix


class Machine(Record):
    count: int
    arms: Annotated[Array[Arm], 3]
    totals: Table[float]


@stage
def work(machine: Machine) -> None:
    for index in range(machine.count):
        arm = machine.arms[index]
        arm.tip = apply(arm.stretch, arm.tip)
        machine.totals[index] += arm.tip[machine.count]
    machine.arms[2] = machine.arms[0]


def machine(count):
    made = Machine(count=count, totals=Table.of(float, 3))
    for arm in made.arms:
        arm.tip, arm.stretch = (1, 2, 3), ((0, 1, 0), (2, 0, 0), (0, 0, 3))
    return made


@pytest.mark.parametrize("run", [work, work.function], ids=["compiled", "python"])
def test_a_record_reads_the_same_compiled_and_in_python(run):
    made = machine(2)
    run(made)
    assert [arm.tip for arm in made.arms] == [(2, 2, 9)] * 3
    assert list(made.totals) == [9, 9, 0]


def test_a_kernel_that_raises_is_not_silent():
    with pytest.raises(RuntimeError, match="work raised"):
        work(machine(3))


def test_a_wrong_record_or_field_is_refused():
    with pytest.raises(TypeError):
        work(Arm())
    with pytest.raises(AttributeError):
        Arm().top = (1, 2, 3)


def test_a_stage_is_keyed_by_its_indirect_callees():
    assert ROOT / "astro" / "vectors.py" in source_files(ROOT / "astro" / "earth.py")
    assert ROOT / "astro" / "sun.py" in source_files(ROOT / "sim" / "integration.py")


@pytest.mark.slow
def test_the_cache_is_used_and_survives_edits_and_damage(tmp_path):
    script = tmp_path / "counter.py"

    def count_by(step):
        script.write_text(
            "import sys\nfrom astro.compiled import Record, stage\n"
            "class Counter(Record):\n    count: int\n"
            f"@stage\ndef bump(counter: Counter) -> None:\n    counter.count += {step}\n"
            "counter = Counter()\nbump(counter)\nprint(counter.count, 'numba' in sys.modules)\n"
        )
        environment = os.environ | {"GYRODYNE_CACHE": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, script], env=environment, capture_output=True, text=True, check=True
        )
        return done.stdout.strip(), "Compiling" in done.stderr

    assert count_by(1) == ("1 True", True)
    assert count_by(1) == (f"1 {sys.platform != 'linux'}", False)
    (entry,) = (tmp_path / "cache" / "code").iterdir()
    entry.write_bytes(entry.read_bytes()[:-20])
    assert count_by(1) == ("1 True", True)
    assert count_by(2) == ("2 True", True)
