import json
import tomllib

import jsonschema
import pytest

from gyrodyne.scenario import shipped_scenarios
from gyrodyne.schema import scenario_schema
from tests.support import ROOT, cli

FILES = [*shipped_scenarios().values(), *sorted((ROOT / "tests" / "cases").glob("*.toml"))]


def as_json(text):
    return json.loads(json.dumps(tomllib.loads(text), default=lambda date: date.isoformat()))


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(scenario_schema()))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("path", [*FILES, ROOT / "gyrodyne" / "starter.toml"], ids=lambda p: p.stem)
def test_the_schema_accepts_every_scenario_of_ours(path, validator):
    validator.validate(as_json(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("mass_kg", "mass"), ("max_speed_rpm = 6000", ""), ('"point"', '"j3"'), ("750", "-750")],
)
def test_the_schema_rejects_a_mistake(right, wrong, validator):
    text = shipped_scenarios()["benchmark"].read_text().replace(right, wrong)
    assert not validator.is_valid(as_json(text))


def test_the_starting_scenario_checks_meets_its_requirements_and_is_not_overwritten(tmp_path):
    assert cli("init", cwd=tmp_path).returncode == 0
    assert "3 wheel" in cli("check", "scenario.toml", cwd=tmp_path).stdout
    done = cli("run", "scenario.toml", "--json", "--set", "run.replayable=false", cwd=tmp_path)
    assert json.loads(done.stdout)["passed"]
    assert cli("init", "--from", "cubesat", cwd=tmp_path).returncode == 2
    assert "3U" in (tmp_path / "scenario.toml").read_text()


def test_check_names_a_mistake_and_writes_nothing(tmp_path):
    done = cli("check", "cubesat", "--set", "body.mass_kg=0", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "body.mass_kg" in done.stderr


def test_every_shipped_scenario_is_listed_with_a_description():
    lines = [line.split(None, 1) for line in cli("list").stdout.splitlines() if line[0] != " "]
    assert [name for name, about in lines if len(about) > 10] == list(shipped_scenarios())
