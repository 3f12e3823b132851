"""Models of each kind of board, which keep the traps of the real ones."""

from collections.abc import Sequence

from hil.boards.drives import Drive
from hil.boards.virtual.device import Device
from hil.boards.virtual.native import VirtualBoard
from hil.boards.virtual.odrive import VirtualODrive
from hil.boards.virtual.simplefoc import VirtualSimpleFoc
from hil.boards.virtual.vesc import VirtualVesc

_DEVICES: dict[str, type[Device]] = {
    "gyrodyne": VirtualBoard,
    "odrive": VirtualODrive,
    "simplefoc": VirtualSimpleFoc,
    "vesc": VirtualVesc,
}


def virtual_device(drives: Sequence[Drive]) -> Device:
    """A board with a motor for each of the drives, which share a port."""
    return _DEVICES[drives[0].board.protocol](drives)
