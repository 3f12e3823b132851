import io
import json
import signal
import struct
import subprocess
import sys
import tomllib
import tracemalloc
import warnings
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gyrodyne
from gyrodyne import InputError, Log, RunError
from gyrodyne.assembly import assemble
from gyrodyne.execution import execute
from gyrodyne.scenario import settings_of
from telemetry.blocks import MARKER, SIGNATURE, encode_block
from telemetry.open_topic import OpenTopic
from telemetry.reader import contents_of
from telemetry.schedule import Phase, Schedule
from tests.logs.making import blocks_of, flipped, made_log, saved, slew_bytes, slewing
from tests.support import ROOT, cli, command_line


def read_all(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        log = Log(content)
        return {topic: log[topic] for topic in log}, " ".join(str(w.message) for w in caught)


def rows_of(content, blocks):
    return b"".join(content[b.rows_at : b.rows_at + b.rows_bytes] for b in blocks)


def test_a_whole_log_opens_without_a_warning_and_describes_itself():
    topics, warned = read_all(slew_bytes())
    log = Log(slew_bytes())
    assert not warned
    assert np.array_equal(topics["truth"]["time_s"], np.arange(401))
    assert np.array_equal(topics["sensors"]["cycle"], np.arange(4001))
    assert log.units("truth")["rate_x_rad_s"] == "rad/s"
    assert log.scenario == slewing({"run.duration_s": 400}).to_dict()
    assert "scalar first" in contents_of(log).header["conventions"]["quaternion"]


def test_a_window_holds_both_its_ends_and_reads_no_other_block():
    content = slew_bytes()
    spoilt = flipped(content, blocks_of(content, topic="sensors")[0].rows_at)
    with warnings.catch_warnings(action="error"):
        assert list(Log(spoilt).read("sensors", 399.8, 400)["cycle"]) == [3998, 3999, 4000]
        assert len(Log(content).read("truth", 500, 600)) == 0


def test_a_topic_too_large_for_memory_reads_the_same_from_a_mapped_file(monkeypatch):
    held = Log(slew_bytes())["sensors"]
    monkeypatch.setattr("telemetry.reader.LARGEST_IN_MEMORY_BYTES", 1000)
    mapped = Log(slew_bytes())["sensors"]
    assert isinstance(mapped.base, np.memmap)
    assert mapped.tobytes() == held.tobytes()
    assert len(Log(slew_bytes()).read("sensors", 0.01, 0.02)) == 0


@given(st.floats(0.02, 0.9999))
def test_a_log_cut_anywhere_gives_back_every_whole_block(share):
    content = slew_bytes()
    size = int(share * len(content))
    topics, warned = read_all(content[:size])
    assert "cut short" in warned
    for topic, rows in topics.items():
        whole = [b for b in blocks_of(content, topic=topic) if b.rows_at + b.rows_bytes <= size]
        assert rows.tobytes() == rows_of(content, whole)


@given(st.floats(0, 0.999), st.integers(1, 9000), st.sampled_from(["zeroed", "dropped"]))
def test_damage_anywhere_costs_only_the_blocks_that_it_touches(share, length, kind):
    content = slew_bytes()
    start = int(share * len(content))
    end = min(start + length, len(content))
    spoilt = content[:start] + b"\xee" * (end - start) * (kind == "zeroed") + content[end:]
    topics, warned = read_all(spoilt)
    assert warned
    blocks = blocks_of(content)
    begins = [len(SIGNATURE), *(b.rows_at + b.rows_bytes for b in blocks)]
    intact = [b for k, b in enumerate(blocks) if begins[k + 1] <= start or begins[k] >= end]
    for topic, rows in topics.items():
        own = [b for b in intact if b.description.get("topic") == topic]
        assert rows.tobytes() == rows_of(content, own)


def test_a_log_whose_signature_and_header_are_gone_loses_no_row():
    content = slew_bytes()
    header_end = blocks_of(content)[0].rows_at
    topics, warned = read_all(bytes(header_end) + content[header_end : len(content) - 10])
    assert topics["sensors"].tobytes() == Log(content)["sensors"].tobytes()
    assert "cut short" in warned


@pytest.mark.parametrize("offset", [-20, 40], ids=["description", "rows"])
def test_the_warning_names_the_topic_and_times_that_are_missing(offset):
    before, block, after = blocks_of(slew_bytes(), topic="sensors")[:3]
    _, warned = read_all(flipped(slew_bytes(), block.rows_at + offset))
    ends = (block, block) if offset > 0 else (before, after)
    keys = ("start_s", "end_s") if offset > 0 else ("end_s", "start_s")
    assert "sensors" in warned
    assert all(f"{b.description[key]:g} s" in warned for b, key in zip(ends, keys, strict=True))


def test_lost_events_are_counted():
    block = blocks_of(slew_bytes(), block="events")[0]
    _, warned = read_all(flipped(slew_bytes(), block.rows_at - 20))
    assert f"{len(block.description['events'])} events are missing" in warned


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time_s,q_w\n0,1\n" * 100, "not a gyrodyne log"),
        (MARKER * 5000, "not a gyrodyne log"),
        (SIGNATURE + b"\xc1GY", "cut short or damaged before its header"),
        (made_log({"truth": {"time_s": [0]}}, header={"format": 2}), "format 2, newer"),
    ],
    ids=["empty", "text", "markers", "stub", "newer"],
)
def test_what_cannot_be_read_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        Log(content)


def test_a_false_length_with_a_true_checksum_allocates_nothing():
    sizes = struct.pack("<4sIII", MARKER, 2**32 - 1, 2**32 - 1, 0)
    told = {"block": "rows", "topic": "truth", "first_row": 2, "start_s": 2, "end_s": 3}
    content = made_log({"truth": {"time_s": [0, 1]}}) + sizes + struct.pack("<I", zlib.crc32(sizes))
    content += b"".join(encode_block(told | {"rows": 2**40}, bytes(8)))
    tracemalloc.start()
    topics, warned = read_all(content)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert list(topics["truth"]["time_s"]) == [0, 1]
    assert warned
    assert peak < 2**20


def test_blocks_and_keys_from_a_later_version_are_passed_over():
    later = b"".join(encode_block({"block": "index", "of": "later"}, b"12345678"))
    topics, warned = read_all(made_log({"truth": {"time_s": [0]}}, header={"new": 1}) + later)
    assert (len(topics["truth"]), warned) == (1, "")


def test_a_topic_can_begin_and_gain_columns_during_the_run(monkeypatch):
    monkeypatch.setattr("telemetry.recorder.LONGEST_UNWRITTEN_S", 0.0)
    schedule, topic, file = Schedule(1.0, 5), OpenTopic("own"), io.BytesIO()
    schedule.open_topics.append(topic)

    def step():
        if (now := schedule.clock.time_s) >= 2:
            topic.append(now, {"a": now} | ({"b_rad_s": -now} if now == 4 else {}))

    schedule.add(Phase.WAIT, step)
    file.close = lambda: None
    execute(schedule, lambda: file, {})
    log = Log(file.getvalue())
    assert log.units("own") == {"time_s": "s", "a": "", "b_rad_s": "rad/s"}
    np.testing.assert_array_equal(log["own"]["a"], [2, 3, 4, 5])
    np.testing.assert_array_equal(log["own"]["b_rad_s"], [np.nan, np.nan, -4, np.nan])


def test_an_earlier_log_is_replaced_only_when_asked(tmp_path):
    path = saved(tmp_path, b"precious")
    with pytest.raises(InputError, match="already exists"):
        gyrodyne.run(slewing(), log=path)
    assert path.read_bytes() == b"precious"
    assert len(gyrodyne.run(slewing(), log=path, overwrite=True).log["truth"]) == 101


class SmallDisk(io.BytesIO):
    def __init__(self, room):
        super().__init__()
        self.room, self.held = room, b""

    def writelines(self, pieces):
        wanted = self.held + b"".join(pieces)
        self.held = wanted[: self.room]
        if len(wanted) > self.room:
            raise OSError(28, "No space left on device")


@pytest.mark.parametrize("share", [0, 0.5, 0.999], ids=["header", "middle", "end"])
def test_a_full_disk_ends_the_run_after_its_cleanup(share):
    made = slewing({"run.duration_s": 400})
    schedule, cleaned = assemble(settings_of(made)).schedule, []
    schedule.cleanup.callback(cleaned.append, True)
    disk = SmallDisk(int(share * len(slew_bytes())))
    with pytest.raises(RunError, match="No space left on device"):
        execute(schedule, lambda: disk, {"scenario": made.to_dict()})
    assert cleaned
    assert (schedule.clock.cycle < 4000) == (share < 0.9)


@pytest.mark.slow
def test_the_command_line_meets_a_size_limit_with_a_message_and_a_readable_log(tmp_path):
    resource = pytest.importorskip("resource")
    gyrodyne.run(
        gyrodyne.Scenario(gyrodyne.load("benchmark").to_dict() | {"run": {"duration_s": 1}})
    )
    done = subprocess.run(
        command_line("run", "benchmark", "--set", "run.replayable=true", "--log", "full.tlm"),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000,) * 2),
    )
    assert done.returncode == 1
    assert "full.tlm cannot be written" in done.stderr
    assert "Traceback" not in done.stderr
    promised_s = float(done.stderr.split("to about ")[1].split()[0])
    assert read_all(tmp_path / "full.tlm")[0]["sensors"]["time_s"][-1] >= promised_s - 1e-6 > 0


KILLED_RUN = """
import os, signal, sys, time
from pathlib import Path
from gyrodyne.assembly import assemble
from gyrodyne.execution import execute
from gyrodyne.scenario import settings_of
from telemetry.schedule import Phase
from tests.logs.making import slewing

schedule = assemble(settings_of(slewing({"run.control_hz": 4}))).schedule
def pace():
    time.sleep(0.25 * (schedule.clock.cycle > 0))
    if schedule.clock.time_s == 2:
        os.kill(os.getpid(), signal.SIGKILL)
schedule.add(Phase.WAIT, pace)
execute(schedule, lambda: Path(sys.argv[1]).open("wb"), {})
"""


@pytest.mark.slow
def test_a_paced_run_that_is_killed_loses_at_most_its_last_second(tmp_path):
    done = subprocess.run([sys.executable, "-c", KILLED_RUN, tmp_path / "killed.tlm"], cwd=ROOT)
    assert done.returncode == -signal.SIGKILL
    topics, warned = read_all(tmp_path / "killed.tlm")
    assert topics["sensors"]["time_s"][-1] >= 1
    assert "cut short" in warned


def test_info_lists_topics_units_span_events_scenario_and_damage(tmp_path):
    block = blocks_of(slew_bytes(), topic="control")[1]
    path = saved(tmp_path, flipped(slew_bytes(), block.rows_at))
    text = cli("info", path).stdout
    for part in ("truth: 401 rows", "rad/s", "0 s to 400 s", "Mode nadir", "[[wheels]]"):
        assert part in text
    assert "control is damaged" in text
    assert json.loads(cli("info", path, "--json").stdout)["topics"]["sensors"]["rows"] == 4001


def test_the_scenario_that_info_prints_runs_to_the_same_bits(tmp_path):
    text = cli("info", saved(tmp_path, slew_bytes()), "--scenario").stdout
    again = gyrodyne.run(gyrodyne.Scenario(tomllib.loads(text))).log
    assert again["truth"].tobytes() == Log(slew_bytes())["truth"].tobytes()
