"""Does the bouncing of this tether make the vehicle's pitch chaotic?"""

import math
from typing import Any

import numpy as np

from gyrodyne.pages import Tone
from gyrodyne.scenario import as_scenario
from gyrodyne.studies.circular_orbit import assumption_entries, assumption_table, caveat
from gyrodyne.studies.drawing import duration
from gyrodyne.studies.frame import Presentation, ScenarioSource, Study, Table
from gyrodyne.studies.tether_chaos import Trajectory, follow, layer_starts
from gyrodyne.studies.tether_model import TetherModel, reduce_scenario
from gyrodyne.studies.tether_pitch import Separatrix, wrapped_deg
from gyrodyne.studies.tether_plots import tether_plots

# A chaotic layer thinner than this share of its well's depth is of no practical account.
NEGLIGIBLE_LAYER = 1e-4
SECTION_POINTS = 300
FREQUENCY_RATIOS = (0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 10.0)
FIGURES = {
    "gamma": "Gamma",
    "frequency_rad_s": "Tether frequency",
    "layer_share": "Chaotic layer / well depth",
    "lyapunov_exponent_per_s": "Largest Lyapunov exponent",
    "start_lyapunov_exponent_per_s": "Exponent of this start",
    "lyapunov_threshold_per_s": "Least exponent told from 0",
    "equilibrium_length_m": "Equilibrium length",
    "tension_n": "Tension at rest",
    "tension_amplitude_n": "Tension amplitude",
    "stretch_speed_m_s": "Stretching speed",
    "taut_limit_m_s": "Taut up to",
    "damping_time_s": "Bouncing dies away in",
    "a_rad_s2": "a, from the tether",
    "c_rad_s2": "c, from the gravity gradient",
    "eps_rad_s2": "eps, from the bouncing",
    "pitch_axis": "Pitch axis",
    "start_pitch_deg": "Starting pitch",
    "largest_pitch_deg": "Largest pitch",
    "tumbles": "Tumbles",
}


def study_tether(scenario: ScenarioSource) -> Study:
    """Study the pitch of an uncontrolled vehicle under its tether, at the starting length."""
    scenario = as_scenario(scenario)
    model = reduce_scenario(scenario)
    spring, pendulum, forcing = model.spring, model.pendulum, model.forcing
    own = follow(pendulum, forcing, *model.start)
    probes = [follow(pendulum, forcing, *start) for start in layer_starts(pendulum, forcing)]
    separatrices = [_separatrix_entry(model, each) for each in pendulum.separatrices]
    share = max((entry["layer_share"] for entry in separatrices), default=0.0)
    # Melnikov's estimate is of first order and has zeros, so the probes have a say too.
    layered = share >= NEGLIGIBLE_LAYER or any(each.chaotic for each in probes)
    tumbles = bool(np.ptp(own.pitch_rad) > math.tau or own.farthest_rad > math.tau)
    summary = {
        "chaotic": own.chaotic or layered,
        "start_chaotic": own.chaotic,
        "equilibrium_length_m": spring.length_m,
        "tension_n": spring.tension_n,
        "frequency_rad_s": spring.frequency,
        "taut_limit_m_s": spring.taut_speed_m_s,
        "stretch_speed_m_s": model.speed_m_s,
        "tension_amplitude_n": spring.tension_n * model.speed_m_s / spring.taut_speed_m_s,
        "stays_taut": model.taut,
        "damping_time_s": spring.decay_time_s,
        "pitch_axis": model.pitch_axis.round(12) + 0.0,
        "a_rad_s2": pendulum.a,
        "c_rad_s2": pendulum.c,
        "eps_rad_s2": forcing.eps,
        "gamma": pendulum.gamma,
        "equilibria": _equilibria(model),
        "separatrices": separatrices,
        "layer_share": share,
        "lyapunov_exponent_per_s": max(each.exponent_per_s for each in (own, *probes)),
        "start_lyapunov_exponent_per_s": own.exponent_per_s,
        "lyapunov_threshold_per_s": own.threshold_per_s,
        "start_pitch_deg": math.degrees(model.start[0]),
        "largest_pitch_deg": None if tumbles else math.degrees(own.farthest_rad),
        "tumbles": tumbles,
        "poincare_section": {
            "pitch_deg": wrapped_deg(own.pitch_rad[:SECTION_POINTS]),
            "rate_deg_s": np.degrees(own.rate_rad_s[:SECTION_POINTS]),
        },
        "assumptions": assumption_entries(model.assumptions),
    }
    verdict, tone = _verdict(model, own, share, layered)
    return Study(
        scenario,
        summary,
        Presentation(
            "Tether study",
            verdict + caveat(model.assumptions),
            tone,
            FIGURES,
            [*_tables(summary), assumption_table(model.assumptions)],
            lambda: tether_plots(model, own, probes),
        ),
    )


def _equilibria(model: TetherModel) -> list[dict[str, Any]]:
    pendulum = model.pendulum
    return [
        {
            "pitch_deg": math.degrees(pitch),
            "kind": "centre" if pitch in pendulum.centres else "saddle",
            "rate_rad_s": math.sqrt(abs(pendulum.stiffness(pitch))),
        }
        for pitch in sorted(pendulum.centres + pendulum.saddles)
    ]


def _separatrix_entry(model: TetherModel, separatrix: Separatrix) -> dict[str, Any]:
    eps, frequency = model.forcing.eps, model.forcing.frequency
    integral = float(separatrix.melnikov(frequency))
    per_eps = integral / separatrix.depth if separatrix.depth > 0 else 0.0
    swept = separatrix.melnikov(separatrix.rate * np.array(FREQUENCY_RATIOS))
    return {
        "name": separatrix.name,
        "rate_rad_s": separatrix.rate,
        "frequency_ratio": frequency / separatrix.rate,
        "melnikov_integral": integral,
        "layer_j": eps * integral * model.pitch_inertia_kg_m2,
        "layer_share": eps * per_eps,
        "layer_share_at_taut_limit": model.pendulum.a * per_eps,
        "sweep": {"frequency_ratio": FREQUENCY_RATIOS, "melnikov_integral": swept},
    }


def _verdict(model: TetherModel, own: Trajectory, share: float, layered: bool) -> tuple[str, Tone]:
    layer = f"{100 * share:.3g}% of the well's depth"
    tone: Tone = "good"
    if own.chaotic:
        tenfold = duration(math.log(10) / own.exponent_per_s)
        text = f"Chaotic: from this start, an error in pitch grows tenfold every {tenfold}."
        tone = "bad"
    elif layered:
        text = f"Regular from this start, but chaotic near the separatrix, in a layer of {layer}."
        tone = "warning"
    elif model.pendulum.a == 0:
        text = "Regular: the tether is attached at the centre of mass, so it gives no torque."
    elif not model.taut:
        text = (
            "Undecided: the tether goes slack, and the model leaves out its jerks. Bouncing at the "
            "taut limit would be regular."
        )
        return text, "warning"
    elif model.forcing.eps == 0:
        text = "Regular: the tether starts at rest, so nothing shakes the pitch."
        worst = max(
            _separatrix_entry(model, each)["layer_share_at_taut_limit"]
            for each in model.pendulum.separatrices
        )
        text += (
            f" Bouncing at its taut limit would make a chaotic layer of {100 * worst:.3g}% of the "
            "well's depth."
            if worst >= NEGLIGIBLE_LAYER
            else " The chaotic layer is negligible even at the taut limit."
        )
    else:
        ratio = model.forcing.frequency / model.pendulum.pace
        text = (
            f"Regular: the tether bounces at {ratio:.3g} times the pace of the pitch, "
            "and the chaotic layer is negligible."
        )
    if tone != "good" and math.isfinite(model.spring.decay_time_s):
        fading = duration(model.spring.decay_time_s)
        text += f" The chaos is transient: the bouncing dies with a time constant of {fading}."
    if not model.taut:
        text += " The tether goes slack; the figures are for bouncing at the taut limit."
    return text, tone


def _tables(summary: dict[str, Any]) -> list[Table]:
    separatrices = summary["separatrices"]
    columns = {
        "name": "Separatrix",
        "rate_rad_s": "k, rad/s",
        "frequency_ratio": "W / k",
        "melnikov_integral": "Melnikov I",
        "layer_j": "Layer, J",
        "layer_share": "Of depth",
        "layer_share_at_taut_limit": "At taut limit",
    }
    return [
        Table(
            "Equilibria",
            ["Pitch, deg", "Kind", "Frequency or growth, rad/s"],
            [list(entry.values()) for entry in summary["equilibria"]],
        ),
        Table(
            "Chaotic layers",
            list(columns.values()),
            [[entry[key] for key in columns] for entry in separatrices],
            "The layer is eps I, its half-width in energy. Near 1 of the depth it is only a guide.",
        ),
        Table(
            "Melnikov integral against W / k",
            ["Separatrix", *(f"{ratio:g}" for ratio in FREQUENCY_RATIOS)],
            [
                [entry["name"], *(f"{value:.4g}" for value in entry["sweep"]["melnikov_integral"])]
                for entry in separatrices
            ],
        ),
    ]
