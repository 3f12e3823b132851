import math

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

import gyrodyne
from astro.errors import InputError
from gyrodyne.scenario import settings_of
from sim.coupled.pace import MODE_ERROR, modal_steps_per_second
from sim.structure.nodes import node_attitude, node_rate, node_rotation
from telemetry.schedule import Phase
from tests.sim.rig import A, G, bare_plant, craft_x, driven, finish
from tests.support import attitudes, scenario, vectors, wheels

BOOM = {"root_m": [0, 0, 0.5], "direction": [0, 0, 1], "length_m": 2, "mass_kg": 1.5}
BOOM |= {"bending_stiffness_n_m2": 12}
PANEL = BOOM | {"direction": [0, 1, 0], "root_m": [0, 0.3, 0], "normal": [0, 0, 1], "width_m": 0.6}
HEADER = "mode,frequency_hz,node,mass_kg,x_m,y_m,z_m,dx,dy,dz"
ROWS = [
    "1,0.3,7,5,0,0,4,1,0,0",
    "1,0.3,9,5,0,0,-4,-1,0,0",
    "2,1.5,9,5,0,0,-4,0,0,-1",
    "2,1.5,7,5,0,0,4,0,0,1",
]


def built(run=None, **structure):
    body = {"mass_kg": 110, "inertia_kg_m2": [200, 210, 30]}
    return scenario(run=run or {}, body=body, environment={"gravity": "none"}, structure=structure)


def structure_of(**keys):
    return settings_of(built(**keys)).structure


def test_a_boom_has_the_frequencies_and_effective_masses_of_a_cantilever():
    structure = structure_of(booms=[BOOM | {"bending_modes": 12}])
    roots = np.r_[1.875104, 4.694091, 7.854757, 10.995541, (np.arange(4, 12) + 0.5) * math.pi]
    assert structure.frequencies_hz == pytest.approx(np.repeat(roots**2, 2) / math.tau, rel=1e-6)
    effective = (np.array(structure.translation_couplings) ** 2).sum(axis=1)[:6:2] / 1.5
    assert effective == pytest.approx([0.6131, 0.1883, 0.0647], abs=1e-4)
    assert structure.model.clamped_mass == pytest.approx(np.eye(24) * 1.5 / 4, abs=1e-9)


def finite_element_frequencies(tip_kg, elements=40):
    h = 2 / elements
    signs = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    masses = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    stiffness, mass = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for start in range(0, 2 * elements, 2):
        stiffness[start : start + 4, start : start + 4] += 12 / h**3 * signs
        mass[start : start + 4, start : start + 4] += 0.75 * h / 420 * masses
    mass[-2, -2] += tip_kg
    return np.sqrt(eigh(stiffness[2:, 2:], mass[2:, 2:], eigvals_only=True)) / math.tau


@pytest.mark.parametrize("tip_kg", [0.3, 15])
def test_a_boom_with_a_tip_mass_agrees_with_finite_elements(tip_kg):
    structure = structure_of(booms=[BOOM | {"bending_modes": 3, "tip_mass_kg": tip_kg}])
    assert structure.frequencies_hz[::2] == pytest.approx(
        finite_element_frequencies(tip_kg)[:3], rel=1e-5
    )
    mass = structure.model.clamped_mass
    assert mass == pytest.approx(np.diag(np.diag(mass)), abs=1e-10)


def test_stretch_and_twist_have_the_frequencies_of_a_quarter_wave():
    structure = structure_of(
        booms=[BOOM | {"axial_stiffness_n": 3e4}], panels=[PANEL | {"torsion_stiffness_n_m2": 5}]
    )
    assert structure.frequencies_hz[2] == pytest.approx(math.sqrt(3e4 / 0.75) / 8)
    polar = 0.75 * 0.6**2 / 12
    assert structure.frequencies_hz[4] == pytest.approx(math.sqrt(5 / polar) / 8)
    share = 8 / math.pi**2
    assert structure.rotation_couplings[4] == pytest.approx((0, math.sqrt(share * 2 * polar), 0))


def test_a_panel_under_steady_thrust_sags_and_tilts_as_a_loaded_beam():
    made = built(
        panels=[PANEL | {"bending_modes": 6, "damping_ratio": 0.7}], run={"duration_s": 20}
    )
    made["body.inertia_kg_m2"] = [1e9] * 3
    schedule, plant, _ = bare_plant(made)
    schedule.add(Phase.ACTUATE, lambda: setattr(plant, "added_force_n", (0, 0, 1.1)))
    finish(schedule, made)
    load = 0.75 * 0.01
    model = settings_of(made).structure.model
    tip = model.node_positions_m[0] + list(plant.state.mode_m)[:6] @ model.node_shapes[:, 0]
    assert tip == pytest.approx([0, 2.3, -load * 2**4 / (8 * 12)], rel=1e-4)
    assert node_rotation(plant, 0) == pytest.approx((-load * 2**3 / (6 * 12), 0, 0), rel=1e-3)


def test_a_node_s_rate_is_the_derivative_of_its_attitude():
    made = craft_x(initial={"rate_deg_s": [3, -5, 8]}, run={"duration_s": 1, "control_hz": 500})
    made["structure.modes.1.displacement_m"], made["structure.modes.2.velocity_m_s"] = 0.3, 0.5
    schedule, plant, _ = bare_plant(made)
    seen = []
    schedule.add(Phase.SENSE, lambda: seen.append(node_attitude(plant, 0) + node_rate(plant, 0)))
    finish(schedule, made)
    turns, rates = (
        Rotation.from_quat(np.array(seen)[:, :4], scalar_first=True),
        np.array(seen)[:, 4:],
    )
    assert turns[0].as_rotvec() == pytest.approx([0, 0.3 / math.sqrt(10) / 4, 0])
    assert (turns[:-2].inv() * turns[2:]).as_rotvec() * 250 == pytest.approx(rates[1:-1], abs=2e-5)


def test_coupling_vectors_give_the_small_motion_of_the_nodes_that_they_came_from():
    nodes = built(booms=[BOOM | {"tip_mass_kg": 10}], damping_ratio=0.01)
    known = settings_of(nodes).structure
    modes = [
        {"frequency_hz": hertz, "rotation_coupling_kg_m": rotation, "translation_coupling_kg": push}
        for hertz, rotation, push in zip(
            known.frequencies_hz, known.rotation_couplings, known.translation_couplings, strict=True
        )
    ]
    first, second = (
        vectors(driven(made, ripple_nm=(1e-4, 2e-4, 0), ripple_rad_s=0.7), "rate", "rad_s")
        for made in (nodes, built(modes=modes, damping_ratio=0.01))
    )
    assert np.abs(first - second).max() < 1e-5 * np.abs(first).max()


@pytest.mark.parametrize(
    ("key", "value"),
    [("modes.1.damping_ratio", 0.03), ("damping_ratio", 0.03), ("relaxation_s", 0.006)],
)
def test_a_mode_rings_down_at_its_damping_ratio(key, value):
    made = craft_x(relaxation=0, kept=[2], run={"duration_s": 10, "log_hz": 10})
    made[f"structure.{key}"], made["structure.modes.1.velocity_m_s"] = value, 0.01
    truth = driven(made)
    time, frequency = truth["time_s"], 10 * math.sqrt(1 - 0.03**2)
    expected = 0.01 / frequency * np.exp(-0.3 * time) * np.sin(frequency * time)
    assert truth["mode_1_m"] == pytest.approx(expected, abs=MODE_ERROR * 0.01 / frequency)
    assert truth["mode_energy_j"][0] == pytest.approx(0.5e-4)


def test_a_quasi_static_mode_bends_at_once_and_turns_the_hub_ahead():
    made = craft_x(frequencies=(20, 20, 100), relaxation=0.001, run={"duration_s": 10})
    made["structure.quasi_static_above_hz"] = 1
    truth = driven(made, steady_nm=(0, 0.2, 0))[1:]
    bending = -G * 0.2 / (A * 400)
    assert truth["mode_1_m"] == pytest.approx(bending, rel=1e-4)
    ahead = attitudes(truth).as_rotvec()[:, 1] - 0.0005 * truth["time_s"] ** 2
    assert ahead == pytest.approx(-G * bending / A, rel=2e-3)
    assert modal_steps_per_second(settings_of(made).structure.model) == 0


def test_quasi_static_modes_are_far_nearer_the_truth_than_dropping_them():
    def run(count, **keys):
        boom = BOOM | {"bending_modes": count, "tip_mass_kg": 2, "bending_stiffness_n_m2": 8}
        made = built({"duration_s": 60, "control_hz": 50}, booms=[boom], damping_ratio=0.02, **keys)
        made["body.inertia_kg_m2"] = [20, 21, 3]
        return driven(made, ripple_nm=(0, 0.1, 0), ripple_rad_s=1)[20:]

    full, reduced, dropped = run(2), run(2, quasi_static_above_hz=1), run(1)
    for column in ("mode_1_m", "rate_y_rad_s"):
        errors = [np.abs(each[column] - full[column]).max() for each in (reduced, dropped)]
        assert errors[0] < 0.2 * errors[1]


def test_sixty_four_modes_conserve_energy_and_momentum():
    random = np.random.default_rng(5)
    made = built(
        run={"duration_s": 5},
        node_masses_kg=random.uniform(0.1, 0.3, 40),
        node_positions_m=random.normal(0, 0.8, (40, 3)),
        modes=[
            {
                "frequency_hz": random.uniform(0.3, 1),
                "shape": shape.reshape(40, 3),
                "displacement_m": random.normal(0, 0.1),
            }
            for shape in np.linalg.qr(random.normal(size=(120, 64)))[0].T
        ],
    )
    made["initial.rate_deg_s"] = [5, -8, 10]
    truth = driven(made)
    assert np.ptp(truth["mode_64_m"]) > 1e-3
    assert truth["energy_j"] == pytest.approx(truth["energy_j"][0], rel=1e-6)
    assert np.ptp(vectors(truth, "momentum", "nms"), axis=0).max() < 1e-8


def from_file(folder, content, **keys):
    (folder / "modes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return built(modes_file=folder / "modes.csv", **keys).to_dict()


CLEAN = "\n".join([HEADER, *ROWS])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "\ufeffsep=;\n" + CLEAN.replace(",", ";").replace(".", ",") + "\n;;;\n",
        "Normal modes, run 12\n# From the solver\n\n"
        + CLEAN.replace(",", "\t").replace("dx\tdy\tdz", "T1\tT2\tT3"),
        CLEAN.replace(",", "   ").replace("0.3", "3.0D-01"),
        CLEAN.replace("frequency_hz", '"Frequency (Hz)"').replace(",", ", ").replace("\n", ",\n"),
    ],
    ids=["clean", "utf-16", "semicolons", "nastran", "fortran", "spreadsheet"],
)
def test_a_modes_file_however_saved_resolves_to_the_inline_modes(tmp_path, content):
    resolved = from_file(tmp_path, content)
    (tmp_path / "modes.csv").unlink()
    inline = built(
        node_masses_kg=[5, 5],
        node_positions_m=[[0, 0, 4], [0, 0, -4]],
        modes=[
            {"frequency_hz": 0.3, "shape": [[1, 0, 0], [-1, 0, 0]]},
            {"frequency_hz": 1.5, "shape": [[0, 0, 1], [0, 0, -1]]},
        ],
    )
    assert resolved == inline.to_dict() == gyrodyne.Scenario(resolved).to_dict()


def test_a_modes_file_can_give_rotations_and_damping(tmp_path):
    rows = [f"{HEADER},rx,ry,rz,damping_ratio", *(f"{row},0,0.4,0,0.02" for row in ROWS)]
    mode = from_file(tmp_path, "\n".join(rows))["structure"]["modes"][0]
    assert (mode["rotations"], mode["damping_ratio"]) == ([[0, 0.4, 0]] * 2, 0.02)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "has no rows"),
        (CLEAN.replace("z_m", "z_mm"), "line 1: no column z_m"),
        (CLEAN.replace("1.5,9", "high,9"), "line 4: frequency_hz must be a number, not 'high'"),
        (CLEAN[:-4], "line 5: dy must be a number"),
        (CLEAN.replace("1.5", '"1,500"'), "line 4: .*may mark thousands or decimals"),
        (CLEAN + ",3", "line 5: has more values"),
        (CLEAN + "\n" + ROWS[0], "line 6: node 7 is in mode 1 twice"),
        (CLEAN.replace("1.5,7,5", "1.5,7,6"), "line 5: mass_kg of node 7 differs"),
        (CLEAN.replace("1.5,7", "1.6,7"), "line 5: frequency_hz of mode 2 differs"),
        (CLEAN.rpartition("\n")[0], "mode 2 has no row for node 7"),
    ],
    ids=range(10),
)
def test_a_bad_modes_file_is_refused_with_the_line_and_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=f"structure.modes_file: .*modes.csv.*{words}"):
        from_file(tmp_path, content)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("node_masses_kg", [60, 60], "node_masses_kg: the nodes are heavier than the vehicle"),
        ("node_positions_m.1", [0, 0, 9], "node_positions_m: the nodes have more inertia"),
        ("node_masses_kg", [5], "node_positions_m: has 2 vectors for 1 node masses"),
        ("modes.3.shape", [[1, 2, 0], [-1, -2, 0]], "modes.3.shape: is linearly dependent"),
        ("modes.2.shape", [[0, 0, 0]] * 2, "modes.2.shape: moves no mass"),
        ("modes.2.shape", [[0, 1, 0]], "modes.2.shape: has 1 vectors for 2"),
        ("modes.2.shape", None, "modes.2.shape: missing"),
        ("modes.2.modal_mass_kg", 2, "modes.2.modal_mass_kg: follows from the shape"),
        (
            "modes.4",
            {"frequency_hz": 1, "rotation_coupling_kg_m": [0, 0, 6]},
            "modes.4.rotation_coupling_kg_m: .*more mass or inertia",
        ),
        ("modes", [], "structure: has 0 modes"),
        ("booms", [BOOM | {"bending_modes": 32}], "structure: has 67 modes, but needs 1 to 64"),
        ("panels", [PANEL | {"normal": [0, 1, 1]}], "panels.1.normal: is not perpendicular"),
        ("modes_file", "absent.csv", "modes_file: .*absent.csv: cannot be read"),
    ],
)
def test_a_bad_structure_is_refused_with_its_cause(key, value, words):
    made = craft_x()
    made[f"structure.{key}"] = value
    with pytest.raises(InputError, match=words):
        made.to_dict()


def test_modes_that_make_a_run_slow_draw_a_warning_with_the_remedy():
    made = craft_x(frequencies=(2, 2, 5000), relaxation=0, run={"duration_s": 0.1})
    warnings = [
        event.text for event in gyrodyne.run(made).log.events if event.kind == "stiff-modes"
    ]
    assert len(warnings) == 1
    assert "quasi_static_above_hz" in warnings[0]


def test_a_very_soft_mode_does_not_coarsen_the_steps_of_a_stiff_one_on_another_axis():
    made = craft_x(frequencies=(0.2, 6, 10), relaxation=0, run={"control_hz": 1})
    truth = driven(made, steady_nm=(1e-3, 0, 0))
    bending = G * 1e-3 / (A * 36)
    expected = bending * (1 - np.cos(6 / math.sqrt(0.2) * truth["time_s"]))
    assert truth["mode_2_m"] == pytest.approx(expected, abs=1e-3 * bending)


def test_a_gyro_on_a_boom_s_tip_feels_the_slope_of_the_bending():
    made = built({"duration_s": 10, "log_hz": 10}, booms=[BOOM])
    made["sensors"] = {"gyros": [{}, {"node": 1}]}
    made["wheels"] = wheels([[0, 1, 0]])
    made["commands"] = [{"at_s": 0, "wheel_torques_nm": [0.1]}]
    log = gyrodyne.run(made).log
    felt = log["sensors"]["gyro_2_rate_y_rad_s"] - log["sensors"]["gyro_1_rate_y_rad_s"]
    assert np.ptp(felt) > 1e-4
    # A cantilever's first mode has a tip slope of 1.3765 times its tip deflection over its length.
    assert felt == pytest.approx(1.3765 / 2 * log["truth"]["mode_1_rate_m_s"], abs=1e-7)
