"""Logs to test on, and ways to spoil them."""

import io
from functools import cache

import numpy as np

import gyrodyne
from telemetry.blocks import Block, scan
from telemetry.columns import Column, row_dtype
from telemetry.writer import LogWriter
from tests.support import scenario, torquers, wheels

SKEWED = ([1, 0.3, 0.1], [-0.2, 1, 0.7], [0.3, -0.1, 1], [1, 1, 1])
HEADER = {"name": "made", "epoch": "2026-03-20T12:00:00+00:00"}


def slewing(changes=None, **tables):
    """Nothing in it is of unit length, so a value normalised twice would show in a replay."""
    commands = [
        {"at_s": 20.03, "target_quaternion": [0.3, 0.1, -0.7, 0.64]},
        {"at_s": 70, "mode": "nadir"},
    ]
    usual = {
        "environment": {"magnetic_field": "direct-dipole", "gravity_gradient": True},
        "initial": {"quaternion": [0.9, 0.1, 0.3, -0.3], "rate_deg_s": [0.3, -0.2, 0.1]},
        "wheels": wheels(SKEWED),
        "magnetorquers": torquers(),
        "fsw": {"mode": "inertial"},
        "commands": commands,
    }
    return scenario(changes, **usual | tables)


@cache
def slew_bytes():
    """Long enough for several blocks of every topic."""
    return gyrodyne.run(slewing({"run.duration_s": 400}))._source


def made_log(topics, events=(), header=HEADER, summary=None):
    """The bytes of a log whose topics are given as {topic: {column: values}}."""
    columns = {topic: [Column(name, "") for name in table] for topic, table in topics.items()}
    writer = LogWriter(file := io.BytesIO(), columns, header)
    writer.write_events(list(events))
    for topic, table in topics.items():
        values = np.column_stack(list(table.values())).astype(float)
        writer.write_rows(topic, values.reshape(-1).view(row_dtype(columns[topic])))
    writer.write_end(summary or {"status": "completed"})
    return file.getvalue()


def blocks_of(content, **wanted):
    found = (each for each in scan(io.BytesIO(content)) if isinstance(each, Block))
    return [each for each in found if wanted.items() <= each.description.items()]


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :]


def saved(folder, content, name="run.tlm"):
    (path := folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path
