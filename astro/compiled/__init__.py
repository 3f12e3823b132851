"""Kernels and the fixed-layout records they work on. See docs/architecture.md."""

from astro.compiled.records import Array, Matrix, Quaternion, Record, Table, Vector
from astro.compiled.stages import BoundStage, kernel, stage

__all__ = [
    "Array",
    "BoundStage",
    "Matrix",
    "Quaternion",
    "Record",
    "Table",
    "Vector",
    "kernel",
    "stage",
]
