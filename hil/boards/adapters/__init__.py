"""The host's side of each protocol."""

from hil.boards.adapters.base import Adapter
from hil.boards.adapters.native import NativeAdapter
from hil.boards.adapters.odrive import ODriveAdapter
from hil.boards.adapters.simplefoc import SimpleFocAdapter
from hil.boards.adapters.vesc import VescAdapter

ADAPTERS: dict[str, type[Adapter]] = {
    "gyrodyne": NativeAdapter,
    "odrive": ODriveAdapter,
    "simplefoc": SimpleFocAdapter,
    "vesc": VescAdapter,
}
