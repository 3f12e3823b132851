"""The elastic structure: modes from nodes, from coupling vectors, or from booms and panels."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from astro.compiled import Matrix, Vector
from astro.epochs import Floats
from astro.settings import NonNegative, Positive, SettingError, Settings, Triple, named_file
from astro.vectors import ZERO, ZERO_MATRIX, as_vector
from sim.settings.appendages import (
    HIGHEST_HZ,
    LOWEST_HZ,
    AppendageSettings,
    BoomSettings,
    DampingRatio,
    PanelSettings,
)
from sim.settings.mode_table import read_mode_table
from sim.structure.modal import Mesh, ModalModel, point_inertia
from telemetry.devices import MODES

_COUPLING_KEYS = ("rotation_coupling_kg_m", "translation_coupling_kg", "modal_mass_kg")


class ModeSettings(Settings):
    frequency_hz: float = Field(ge=LOWEST_HZ, le=HIGHEST_HZ, description="With the hub clamped.")
    shape: list[Triple] | None = Field(
        None, description="Each node's displacement per unit of the mode's coordinate."
    )
    rotations: list[Triple] | None = Field(
        None,
        description="Each node's turn in radians per unit of the coordinate, which its sensors "
        "feel. By default the turn of the line from the centre of mass to the node.",
    )
    rotation_coupling_kg_m: Triple | None = Field(
        None, description="In place of a shape: the sum of m r x shape, about the centre of mass."
    )
    translation_coupling_kg: Triple | None = Field(
        None, description="In place of a shape: the sum of m shape."
    )
    modal_mass_kg: Positive | None = Field(
        None, description="With couplings: the sum of m |shape|^2; 1 if left out."
    )
    damping_ratio: DampingRatio | None = Field(None, description="Replaces the structure's.")
    displacement_m: float = Field(0.0, ge=-1e6, le=1e6, description="The coordinate at the start.")
    velocity_m_s: float = Field(0.0, ge=-1e6, le=1e6, description="Its rate at the start.")

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = [key for key in _COUPLING_KEYS if getattr(self, key) is not None]
        if self.shape is not None and given:
            raise SettingError(given[0], "follows from the shape, which is given too. Keep one.")
        if self.shape is None and not set(given) - {"modal_mass_kg"}:
            raise SettingError("shape", "missing. Give a shape, or rotation_coupling_kg_m.")
        return self


class StructureSettings(Settings):
    """Modes are numbered through `modes`, `booms` and `panels` in turn, and so are nodes.

    Each boom and panel adds one numbered node, at its tip.
    """

    relaxation_s: NonNegative = Field(
        0.0, le=1e6, description="Kelvin-Voigt damping over stiffness."
    )
    damping_ratio: DampingRatio = Field(0.0, description="Of every mode with the hub clamped.")
    quasi_static_above_hz: NonNegative | None = Field(
        None, description="Modes above this follow their loads without ringing, in long steps."
    )
    node_masses_kg: list[NonNegative] = Field([], description="They are part of body.mass_kg.")
    node_positions_m: list[Triple] = Field([], description="From the undeformed centre of mass.")
    modes: list[ModeSettings] = Field([], max_length=MODES.limit, description="Clamped-hub modes.")
    modes_file: str | None = Field(None, description="A CSV file in place of the nodes and modes.")
    booms: list[BoomSettings] = Field([], max_length=MODES.limit, description="Uniform booms.")
    panels: list[PanelSettings] = Field([], max_length=MODES.limit, description="Flat panels.")

    _mass_kg: float = PrivateAttr(0.0)
    _free_inertia: Matrix = PrivateAttr(ZERO_MATRIX)

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, table: Any, info: ValidationInfo) -> Any:
        """Keep the numbers themselves, so that a log needs no other file."""
        if not isinstance(table, dict) or not isinstance(table.get("modes_file"), str):
            return table
        try:
            read = read_mode_table(named_file(table["modes_file"].strip(), info))
        except ValueError as error:
            raise SettingError("modes_file", str(error)) from None
        if twice := [key for key in read if table.get(key)]:
            raise SettingError(twice[0], "is given by modes_file too. Keep one.")
        return {**table, **read, "modes_file": None}

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        nodes = len(self.node_masses_kg)
        lists = {"node_positions_m": self.node_positions_m} | {
            f"modes.{number}.{key}": getattr(mode, key)
            for number, mode in enumerate(self.modes, 1)
            for key in ("shape", "rotations")
        }
        for key, values in lists.items():
            if values is not None and len(values) != nodes:
                raise SettingError(
                    key, f"has {len(values)} vectors for {nodes} node masses. Give one for each."
                )
        if not 0 < self.mode_count <= MODES.limit:
            raise ValueError(
                f"has {self.mode_count} modes, but needs 1 to {MODES.limit}. "
                "They come from modes, modes_file, booms and panels."
            )
        return self

    def mounted(self, mass_kg: float, free_inertia: Matrix) -> Self:
        """The same structure, checked against the vehicle that it is part of."""
        structure = self.model_copy()
        structure.__dict__.pop("model", None)
        structure._mass_kg, structure._free_inertia = mass_kg, free_inertia
        with np.errstate(all="ignore"):
            structure._check_hub()
            structure._check_modes()
        return structure

    @property
    def mode_count(self) -> int:
        return sum(len(mesh.frequencies_rad_s) for mesh in self._meshes)

    @property
    def node_count(self) -> int:
        return len(self.node_masses_kg) + len(self._appendages)

    # The next four describe the modes that can ring: hub clamped, each of unit modal mass.

    @property
    def frequencies_hz(self) -> list[float]:
        return [math.sqrt(each) / math.tau for each in self._ringing(self.model.stiffness, 1.0)]

    @property
    def damping_ratios(self) -> list[float]:
        halves = self.model.damping / (2 * np.sqrt(self.model.stiffness))
        return [float(each) for each in self._ringing(halves, 0.5)]

    @property
    def rotation_couplings(self) -> list[Vector]:
        return [as_vector(each) for each in self._ringing(self.model.couplings, 0.5)]

    @property
    def translation_couplings(self) -> list[Vector]:
        return [as_vector(each) for each in self._ringing(self.model.shifts * self._mass_kg, 0.5)]

    def _ringing(self, values: Floats, power: float) -> Floats:
        scaled: Floats = (values.T / np.diag(self.model.clamped_mass) ** power).T
        return scaled.compress(self.model.is_static == 0, axis=0)

    @property
    def _appendages(self) -> list[BoomSettings | PanelSettings]:
        return [*self.booms, *self.panels]

    @cached_property
    def _meshes(self) -> list[Mesh]:
        with np.errstate(all="ignore"):  # Absurd sizes are refused by the checks that follow.
            return [self._listed_mesh(), *(part.mesh() for part in self._appendages)]

    def _listed_mesh(self) -> Mesh:
        positions = np.array(self.node_positions_m).reshape(-1, 3)
        shapes = np.zeros((len(self.modes), len(positions), 3))
        rotations = np.zeros_like(shapes)
        reach = np.maximum((positions**2).sum(axis=1, keepdims=True), 1e-300)
        for index, mode in enumerate(self.modes):
            shapes[index] = mode.shape or 0.0
            rotations[index] = mode.rotations or np.cross(positions, shapes[index]) / reach
        frequencies = math.tau * np.array([mode.frequency_hz for mode in self.modes])
        return Mesh(np.array(self.node_masses_kg), positions, shapes, rotations, frequencies)

    @cached_property
    def model(self) -> ModalModel:
        count, meshes = self.mode_count, self._meshes
        momenta, moments = np.zeros((count, 3)), np.zeros((count, 3, 3))
        products = np.zeros((count, count, 3, 3))
        shapes, rotations = np.zeros((2, count, self.node_count, 3))
        positions = np.zeros((self.node_count, 3))
        owners: list[ModeSettings | AppendageSettings] = list(self.modes)
        modes = nodes = slice(0, 0)
        for mesh, part in zip(meshes, [None, *self._appendages], strict=True):
            numbered = len(mesh.masses_kg) if part is None else 1
            modes = slice(modes.stop, modes.stop + len(mesh.frequencies_rad_s))
            nodes = slice(nodes.stop, nodes.stop + numbered)
            weighted = mesh.shapes * mesh.masses_kg[:, None]
            momenta[modes] = weighted.sum(axis=1)
            moments[modes] = weighted.swapaxes(1, 2) @ mesh.positions_m
            products[modes, modes] = np.tensordot(weighted, mesh.shapes, (1, 1)).swapaxes(1, 2)
            positions[nodes] = mesh.positions_m[:numbered]
            shapes[modes, nodes] = mesh.shapes[:, :numbered]
            rotations[modes, nodes] = mesh.rotations[:, :numbered]
            owners += [] if part is None else [part] * len(mesh.frequencies_rad_s)
        clamped_mass = np.trace(products, axis1=2, axis2=3)
        for index, mode in enumerate(self.modes):
            if mode.shape is None:
                momenta[index] = mode.translation_coupling_kg or ZERO
                moments[index] = np.cross(np.eye(3), mode.rotation_coupling_kg_m or ZERO) / 2
                clamped_mass[index, index] = mode.modal_mass_kg or 1.0
        frequencies = np.concatenate([mesh.frequencies_rad_s for mesh in meshes])
        stiffness = frequencies**2 * np.diag(clamped_mass)
        above = math.inf if self.quasi_static_above_hz is None else self.quasi_static_above_hz
        return ModalModel(
            mass_kg=self._mass_kg,
            inertia_kg_m2=np.array(self._free_inertia),
            shifts=momenta / self._mass_kg,
            moments=moments,
            products=products,
            clamped_mass=clamped_mass,
            stiffness=stiffness,
            damping=stiffness * self._relaxations_s(owners, frequencies),
            is_static=(frequencies > math.tau * above).astype(float),
            node_positions_m=positions,
            node_shapes=shapes,
            node_rotations=rotations,
        )

    def _relaxations_s(
        self, owners: list[ModeSettings | AppendageSettings], frequencies: Floats
    ) -> Floats:
        return np.array(
            [
                self.relaxation_s + 2 * self.damping_ratio / frequency
                if owner.damping_ratio is None
                else 2 * owner.damping_ratio / frequency
                for owner, frequency in zip(owners, frequencies, strict=True)
            ]
        )

    def _check_hub(self) -> None:
        masses = np.concatenate([mesh.masses_kg for mesh in self._meshes])
        positions = np.concatenate([mesh.positions_m for mesh in self._meshes])
        listed = bool(self.node_masses_kg)
        parts, key = (
            ("nodes", "") if listed else ("booms and panels", "booms" if self.booms else "panels")
        )
        if masses.sum() >= self._mass_kg:
            raise SettingError(
                key or "node_masses_kg",
                f"the {parts} are heavier than the vehicle, or leave its hub no mass: "
                f"{masses.sum():.6g} of {self._mass_kg:.6g} kg. body.mass_kg must include them.",
            )
        hub_kg = self._mass_kg - masses.sum()
        inertia = point_inertia(
            np.r_[masses, hub_kg], np.vstack([positions, -masses @ positions / hub_kg])
        )
        if not _is_positive(self._free_inertia - inertia):
            about = ", ".join(f"{each:.6g}" for each in np.diag(inertia))
            raise SettingError(
                key or "node_positions_m",
                f"the {parts} have more inertia than the whole vehicle: {about} kg m^2 about "
                "x, y and z. body.inertia_kg_m2 must include them.",
            )

    def _check_modes(self) -> None:
        model = self.model
        for index, mode in enumerate(self.modes):
            key, lead = f"modes.{index + 1}", slice(index + 1)
            if not model.clamped_mass[index, index] > 0:
                raise SettingError(f"{key}.shape", "moves no mass. Correct it, or drop the mode.")
            if not _is_positive(model.clamped_mass[lead, lead]):
                raise SettingError(
                    f"{key}.shape",
                    "is linearly dependent on the shapes before it. Shapes must be independent: "
                    "correct it, or drop the mode.",
                )
            if not _is_positive(model.free_mass[lead, lead]):
                raise SettingError(
                    f"{key}.{'shape' if mode.shape else 'rotation_coupling_kg_m'}",
                    "the modes up to this one move more mass or inertia than the whole vehicle "
                    "has. Check their scale, and that [body] includes the structure.",
                )
        if not (
            _is_positive(model.free_mass) and np.isfinite(model.stiffness + model.damping).all()
        ):
            raise ValueError("moves more mass or inertia than the vehicle has. Check its units.")


def _is_positive(matrix: Floats) -> bool:
    """Positive definite by more than rounding, whatever the scale of each row."""
    sizes = np.sqrt(np.diag(matrix))
    scaled = matrix / np.outer(sizes, sizes)
    return bool(np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > 1e-9)
