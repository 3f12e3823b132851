import csv
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gyrodyne import InputError, Log, logs
from telemetry.events import Event
from tests.logs.making import made_log, saved, slew_bytes
from tests.support import cli, vectors


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_every_float_comes_back_from_csv_with_the_same_bits(tmp_path, values):
    values = np.array([*values, -0.0, 5e-324, math.nan])
    log = Log(made_log({"truth": {"time_s": range(len(values)), "a": values}}))
    logs.export(log, tmp_path / "a.csv")
    back = np.array([float(row[1]) for row in read_csv(tmp_path / "a.csv")[1:]])
    assert back.tobytes() == values.tobytes()


def test_numpy_reads_a_topic_of_many_blocks_back_from_csv(tmp_path):
    path = saved(tmp_path, slew_bytes())
    done = cli("export", path, tmp_path / "s.csv", "--topic", "sensors", "--from", 10, "--to", 390)
    rows = Log(path).read("sensors", 10, 390)
    back = np.loadtxt(tmp_path / "s.csv", rows.dtype, delimiter=",", skiprows=1)
    assert (done.returncode, len(back)) == (0, 3801)
    assert back.tobytes() == rows.tobytes()
    assert tuple(read_csv(tmp_path / "s.csv")[0]) == rows.dtype.names


def test_text_in_csv_stays_text(tmp_path):
    texts = ['=HYPERLINK("x")', "-2+3", 'a, "b"\rc\nd \u00e9']
    events = [Event(-1.5, "@ground", "note", text) for text in texts]
    log = Log(made_log({"truth": {"time_s": [0], "=1+1": [-1]}}, events))
    logs.export(log, tmp_path / "e.csv", topic="events")
    logs.export(log, tmp_path / "t.csv")
    rows = read_csv(tmp_path / "e.csv")[1:]
    assert [row[3] for row in rows] == [f"'{texts[0]}", f"'{texts[1]}", texts[2]]
    assert rows[0][:2] == ["-1.5", "'@ground"]
    assert read_csv(tmp_path / "t.csv") == [["time_s", "'=1+1"], ["0.0", "-1.0"]]


def test_arrow_reads_parquet_back_with_types_units_and_scenario(tmp_path):
    parquet, log = pytest.importorskip("pyarrow.parquet"), Log(slew_bytes())
    logs.export(log, tmp_path / "s.parquet", topic="sensors")
    table, rows = parquet.read_table(tmp_path / "s.parquet"), log["sensors"]
    assert all(
        table[name].to_numpy().tobytes() == rows[name].tobytes() for name in rows.dtype.names
    )
    assert table.schema.field("gyro_1_rate_x_rad_s").metadata[b"unit"] == b"rad/s"
    assert json.loads(table.schema.metadata[b"scenario"]) == log.scenario
    logs.export(log, tmp_path / "e.parquet", topic="events")
    assert parquet.read_table(tmp_path / "e.parquet")["text"].to_pylist() == [
        event.text for event in log.events
    ]


def test_the_mcap_reader_finds_every_topic_under_its_schema_in_order_of_time(tmp_path):
    reader, log = pytest.importorskip("mcap.reader"), Log(slew_bytes())
    logs.export(log, tmp_path / "a.mcap", end_s=30)
    found, stamps = {}, []
    with (tmp_path / "a.mcap").open("rb") as file:
        opened = reader.make_reader(file, validate_crcs=True)
        for schema, channel, message in opened.iter_messages(log_time_order=False):
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            found.setdefault(channel.topic, []).append(values := json.loads(message.data))
            assert values.keys() <= json.loads(schema.data)["properties"].keys()
            stamps.append(message.log_time)
    assert found.keys() == {f"/{topic}" for topic in [*log, "events"]}
    assert [tuple(row.values()) for row in found["/truth"]] == log.read("truth", 0, 30).tolist()
    assert stamps == sorted(stamps)
    assert (stamps[0], stamps[-1]) == (946_728_000 * 10**9, 946_728_030 * 10**9)


def test_mcap_messages_are_strict_json_where_a_value_is_missing(tmp_path):
    reader = pytest.importorskip("mcap.reader")
    logs.export(Log(made_log({"t": {"time_s": [0], "a": [math.nan]}})), tmp_path / "a.mcap")
    with (tmp_path / "a.mcap").open("rb") as file:
        assert [m.data for *_, m in reader.make_reader(file).iter_messages()] == [b'{"time_s":0.0}']


def test_a_ccsds_library_reads_the_aem_back(tmp_path):
    ndm, log = pytest.importorskip("ccsds_ndm"), Log(slew_bytes())
    logs.export(log, tmp_path / "a.aem")
    (segment,) = ndm.Aem.from_file(str(tmp_path / "a.aem")).segments
    states, truth = segment.data.attitude_states, log["truth"]
    values = np.array([state.values for state in states])
    assert np.array_equal(values[:, :4].T, [truth[f"q_{part}"] for part in "xyzw"])
    assert np.array_equal(values[:, 4:], np.degrees(vectors(truth, "rate", "rad_s")))
    assert states[-1].epoch == segment.metadata.stop_time == "2000-01-01T12:06:40.000000"
    assert segment.metadata.ref_frame_a == "GCRF"


def test_an_aem_counts_through_a_leap_second(tmp_path):
    table = {"time_s": [0, 1, 2], "q_w": [1] * 3} | {f"q_{axis}": [0] * 3 for axis in "xyz"}
    header = {"epoch": "2016-12-31T23:59:59+00:00", "name": "a\nDATA_STOP"}
    logs.export(Log(made_log({"truth": table}, header=header)), tmp_path / "a.aem")
    lines = (tmp_path / "a.aem").read_text().splitlines()
    assert [line[11:19] for line in lines[-4:-1]] == ["23:59:59", "23:59:60", "00:00:00"]
    assert list(logs.import_telemetry(tmp_path / "a.aem")["truth"]["time_s"]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("old.xlsx", {}, r"\.csv, \.parquet, \.mcap, \.aem"),
        ("old.csv", {"topic": "thruth"}, "Its topics are"),
        ("old.csv", {"start_s": 2, "end_s": 1}, "is empty"),
        ("old.aem", {"topic": "commands"}, "has no attitude"),
    ],
)
def test_a_refused_export_leaves_the_earlier_file(tmp_path, name, keys, cause):
    with pytest.raises(InputError, match=cause):
        logs.export(Log(slew_bytes()), saved(tmp_path, b"old", name), **keys)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_an_export_never_replaces_a_log(tmp_path):
    path = saved(tmp_path, slew_bytes(), "log.csv")
    with pytest.raises(InputError, match="is a log"):
        logs.export(path, path)


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr("telemetry.exports.find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        logs.export(Log(slew_bytes()), tmp_path / "a.parquet")
