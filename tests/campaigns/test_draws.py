import json

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import gyrodyne
from gyrodyne.campaigns.draws import disperse
from gyrodyne.campaigns.settings import Dispersion
from gyrodyne.campaigns.statistics import influences, pass_rate_interval
from tests.support import scenario, wheels

NOMINAL = json.dumps(scenario(wheels=wheels(), body={"inertia_kg_m2": [5, 6, 10.9]}).to_dict())


def drawn(key, law, runs=400, **others):
    laws = {name: Dispersion.model_validate(each) for name, each in {**others, key: law}.items()}
    documents = [json.loads(NOMINAL) for _ in range(runs)]
    return [disperse(each, laws, 7, run) for run, each in enumerate(documents)], documents


@pytest.mark.parametrize(
    ("law", "distribution"),
    [
        ({"uniform": [80, 90]}, stats.uniform(80, 10)),
        ({"normal": [80, 3]}, stats.norm(80, 3)),
        ({"sigma": 3}, stats.norm(100, 3)),
        ({"relative": 0.1}, stats.uniform(90, 20)),
        ({"relative_sigma": 0.05}, stats.norm(100, 5)),
    ],
)
def test_each_law_has_its_distribution(law, distribution):
    masses = [each["body"]["mass_kg"] for each in drawn("body.mass_kg", law)[1]]
    assert stats.kstest(masses, distribution.cdf).pvalue > 0.01


def test_a_list_is_drawn_item_by_item_in_the_keys_unit():
    _, documents = drawn("initial.rate_deg_s", {"uniform": [-5, 5]})
    rates = np.array([each["initial"]["rate_deg_s"] for each in documents])
    assert np.abs(rates).max() == pytest.approx(5, abs=0.05)
    assert np.abs(np.corrcoef(rates.T) - np.eye(3)).max() < 0.15


def test_random_attitudes_are_uniform():
    draws, _ = drawn("initial.quaternion", {"random": "attitude"})
    turns = Rotation.from_quat([each["initial.quaternion"] for each in draws], scalar_first=True)
    assert stats.kstest(turns.magnitude(), lambda x: (x - np.sin(x)) / np.pi).pvalue > 0.01


def test_each_wheel_is_misaligned_by_itself_and_the_flight_software_is_not_told():
    _, documents = drawn("wheels.*.axis", {"misalignment_deg": 0.5})
    axes = np.array([[wheel["axis"] for wheel in each["wheels"]] for each in documents])
    angles = np.degrees(np.arccos(np.einsum("nkk->nk", axes)))
    assert stats.kstest(angles.ravel(), stats.rayleigh(scale=0.5).cdf).pvalue > 0.01
    assert gyrodyne.Scenario(documents[0])["fsw.vehicle.wheels.1.axis"] == [1, 0, 0]


@pytest.mark.parametrize(
    ("key", "law"),
    [
        ("", {"relative": 0.3}),
        ("", {"misalignment_deg": 9}),
        (".3", {"sigma": 1}),
        (".1.2", {"sigma": 2}),
    ],
)
def test_dispersed_inertias_stay_physical(key, law):
    _, documents = drawn(f"body.inertia_kg_m2{key}", law, runs=100)
    tensors = np.array([each["body"]["inertia_kg_m2"] for each in documents])
    moments = np.linalg.eigvalsh(tensors)
    assert np.allclose(tensors, tensors.transpose(0, 2, 1))
    assert np.all(moments[:, 2] <= moments[:, 0] + moments[:, 1])
    assert np.ptp(tensors, axis=0).max() > 1


def test_adding_a_key_leaves_the_other_draws_as_they_were():
    alone, _ = drawn("body.mass_kg", {"sigma": 1}, runs=3)
    joined, _ = drawn(
        "body.mass_kg", {"sigma": 1}, runs=3, **{"orbit.raan_deg": {"uniform": [0, 9]}}
    )
    assert [each["body.mass_kg"] for each in alone] == [each["body.mass_kg"] for each in joined]


@pytest.mark.parametrize(("passes", "runs"), [(0, 10), (37, 50), (1000, 1000)])
def test_the_pass_rates_interval_is_the_exact_binomial_one(passes, runs):
    expected = stats.binomtest(passes, runs).proportion_ci()
    assert pass_rate_interval(passes, runs) == pytest.approx(tuple(expected), abs=1e-9)


def test_an_input_that_matters_by_its_size_is_found_and_noise_is_not():
    even, weak, idle = np.random.default_rng(3).uniform(-1, 1, (3, 1000))
    found = influences({"idle": idle, "weak": weak, "even": even}, even**2 + 0.15 * weak)
    assert [name for name, _ in found] == ["even", "weak"]


@pytest.mark.parametrize(
    ("unit", "turned", "other"),
    [
        ("gyrodynes.2", "gimbal_axis", "spin_axis"),
        ("gyrodynes.2", "spin_axis", "gimbal_axis"),
        ("structure.panels.1", "direction", "normal"),
        ("structure.panels.1", "normal", "direction"),
    ],
)
def test_a_misaligned_axis_stays_square_to_its_partner(unit, turned, other):
    nominal = gyrodyne.load("station-gyrodynes")
    panel = {"root_m": [0, 1, 0], "direction": [0, 1, 0], "normal": [0, 0, 1], "width_m": 1}
    nominal["structure.panels"] = [
        panel | {"length_m": 2, "mass_kg": 2, "bending_stiffness_n_m2": 50}
    ]
    document, law = nominal.to_dict(), Dispersion.model_validate({"misalignment_deg": 3})
    disperse(document, {f"{unit}.{turned}": law}, 7, 1)
    made = gyrodyne.Scenario(document)
    assert np.dot(made[f"{unit}.{turned}"], made[f"{unit}.{other}"]) == pytest.approx(0, abs=1e-12)
    first, second = (np.dot(made[f"{unit}.{k}"], nominal[f"{unit}.{k}"]) for k in (turned, other))
    assert np.cos(np.radians(15)) < first < np.cos(np.radians(0.3))
    assert second >= first
