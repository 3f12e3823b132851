import math

import numpy as np
import pytest

from gyrodyne import InputError
from gyrodyne.studies import study_gyrodynes
from tests.support import scenario

UNIT = {"momentum_nms": 1, "max_rate_rad_s": 1}


def cluster(preset, angles_deg=None, **keys):
    angles = {} if angles_deg is None else {"angles_deg": angles_deg}
    return scenario(gyrodynes={"preset": preset, **UNIT, **angles, **keys})


@pytest.mark.parametrize(
    ("angles", "momentum", "rank", "faces", "volume", "least", "along"),
    [
        ([45, -45, 135, -135], [0, 0, 0], 3, 12, 22.627417, 1.414214, 1.697056),
        (
            [30, -50, 100, -160],
            [0.395472, -0.266044, 0.642788],
            3,
            12,
            20.658539,
            1.113341,
            1.670011,
        ),
        ([30, 30, 100, -160], [0.618710, 1, 0.642788], 3, 6, 13.645897, 0.865620, 1.090677),
        ([0, 0, 0, 0], [4, 0, 0], 2, 0, 0, 0, 0),
        ([90, 90, 90, 90], [0, 2, 2], 1, 0, 0, 0, 0),
        ([90, -90, 40, -40], [1.532089, 0, 0], 2, 0, 0, 0, 0),
    ],
)
def test_vasilievs_cluster_has_its_tabulated_envelopes(
    angles, momentum, rank, faces, volume, least, along
):
    study = study_gyrodynes(cluster("two-pair", angles), direction=[1, 2, 2])
    assert study["momentum_nms"] == pytest.approx(momentum, abs=1e-6)
    assert np.sum(study["state_matrix"], axis=1) == pytest.approx(momentum, abs=1e-6)
    assert study["momentum_reach_nms"] == pytest.approx([4, 2, 2])
    assert (study["rank"], study["face_count"]) == (rank, faces)
    keys = ("torque_volume_nm3", "least_torque_nm", "torque_along_direction_nm")
    assert [study[key] for key in keys] == pytest.approx([volume, least, along], abs=1e-6)
    assert study["verdict"].startswith("Singular" if rank < 3 else "Not singular")


def test_the_largest_volume_at_no_momentum_beats_perpendicular_rotors():
    study = study_gyrodynes(cluster("two-pair"))
    assert study["best_torque_volume_nm3"] == pytest.approx(24.633611, abs=1e-6)
    assert study["best_angles_deg"] == pytest.approx(
        [35.2644, -35.2644, 144.7356, -144.7356], abs=1e-3
    )


def test_a_pyramid_has_its_known_volume_and_reach():
    study = study_gyrodynes(cluster("pyramid"))
    assert study["torque_volume_nm3"] == pytest.approx(17.418594, abs=1e-5)
    assert study["momentum_reach_nms"] == pytest.approx([3.154701, 3.154701, 3.265986], abs=1e-6)
    assert study["least_momentum_reach_nms"] == pytest.approx(math.sqrt(8))


def test_the_pyramids_trap_loses_x_though_other_angles_hold_its_momentum_well():
    study = study_gyrodynes(cluster("pyramid", [-90, 0, 90, 0]))
    assert study["momentum_nms"] == pytest.approx([1.154701, 0, 0], abs=1e-6)
    assert study["lost_direction"] == pytest.approx([1, 0, 0])
    escaped = study_gyrodynes(cluster("pyramid", study["best_angles_deg"]))
    assert escaped["momentum_nms"] == pytest.approx(study["momentum_nms"], abs=1e-6)
    assert escaped["torque_volume_nm3"] == pytest.approx(study["best_torque_volume_nm3"])
    assert escaped["least_torque_nm"] > 0.5


def test_parallel_gimbals_give_a_flat_polygon_that_is_largest_when_regular():
    study = study_gyrodynes(
        cluster("parallel", [0, 0, 180, 180, 90, -90], count=6), momentum_nms=[0, 0, 0]
    )
    assert study["lost_direction"] == pytest.approx([0, 0, 1])
    assert study["axis_torques_nm"] == pytest.approx([2, 4, 0])
    gaps = np.diff(np.sort(np.array(study["best_angles_deg"]) % 180))
    assert gaps == pytest.approx([30] * 5, abs=0.01)


def test_no_better_angles_are_claimed_at_saturation():
    study = study_gyrodynes(cluster("two-pair", [0, 0, 0, 0]))
    assert (study["best_angles_deg"], study["best_torque_volume_nm3"]) == ([0, 0, 0, 0], 0)


def test_a_state_a_hair_from_singular_is_called_nearly_singular():
    study = study_gyrodynes(cluster("pyramid", [-89.9, 0, 89.9, 0]))
    assert study["rank"] == 3
    assert study["verdict"].startswith("Nearly singular")


def test_the_best_angles_stay_between_the_stops():
    study = study_gyrodynes(
        cluster("pyramid", min_angle_deg=-20, max_angle_deg=30), momentum_nms=[0.2, 0, 0.5]
    )
    assert -20 - 1e-9 <= min(study["best_angles_deg"]) <= max(study["best_angles_deg"]) <= 30 + 1e-9
    held = study_gyrodynes(cluster("pyramid", study["best_angles_deg"]))["momentum_nms"]
    assert held == pytest.approx([0.2, 0, 0.5], abs=1e-6)


def test_a_passive_gimbal_is_left_out():
    driven = [
        {"gimbal_axis": np.roll([1, 0, 0], k), "spin_axis": np.roll([0, 1, 0], k), **UNIT}
        for k in range(3)
    ]
    passive = {"gimbal_axis": [1, 1, 0], "spin_axis": [0, 0, 1], "momentum_nms": 9}
    passive |= {"passive": True, "damping_nms": 1}
    study = study_gyrodynes(scenario(gyrodynes=[passive, *driven]))
    assert (study["units"], study["torque_volume_nm3"]) == ([2, 3, 4], pytest.approx(8))
    with pytest.raises(InputError, match="gyrodynes: all are passive"):
        study_gyrodynes(scenario(gyrodynes=[passive]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"direction": [0, 0, 0]}, "direction: has no length"),
        ({"direction": [1, 2]}, "three finite numbers"),
        ({"momentum_nms": [math.nan, 0, 0]}, "three finite numbers"),
        ({"momentum_nms": [5, 0, 0]}, r"no gimbal angles hold .* nearest found is \(4, 0, 0\)"),
    ],
)
def test_a_question_with_no_answer_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        study_gyrodynes(cluster("two-pair"), **options)
