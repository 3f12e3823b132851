import os
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from astro.errors import InputError
from hil.framing import FrameDecoder, FrameEncoder, encode_frame, framed_size
from hil.ports import LinkLost, Port, check_baud

payloads = st.lists(st.binary(max_size=600), min_size=1, max_size=8)


@given(payloads, st.integers(1, 40))
def test_frames_survive_any_splitting(sent, piece):
    encoder, decoder = FrameEncoder(), FrameDecoder()
    stream = b"".join(map(encoder.encode, sent))
    pieces = (stream[start : start + piece] for start in range(0, len(stream), piece))
    assert [payload for each in pieces for payload in decoder.feed(each)] == sent
    assert len(stream) <= sum(framed_size(len(payload)) for payload in sent)


@given(payloads, st.binary(max_size=300))
def test_noise_between_frames_costs_no_frame(sent, noise):
    encoder = FrameEncoder()
    assert FrameDecoder().feed(b"".join(noise + encoder.encode(each) for each in sent)) == sent


def test_no_flipped_bit_gets_through_and_the_next_frame_does():
    frame = encode_frame(1, random.Random(1).randbytes(60))
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert FrameDecoder().feed(bytes(damaged) + encode_frame(2, b"next")) == [b"next"]


def test_duplicated_and_overtaken_frames_are_dropped_and_gaps_counted():
    decoder = FrameDecoder()
    stream = b"".join(encode_frame(number, bytes([number])) for number in (1, 1, 4, 2, 5))
    assert decoder.feed(stream) == [b"\x01", b"\x04", b"\x05"]
    assert (decoder.counts.stale, decoder.counts.missing) == (2, 2)


def test_the_count_wraps_without_a_gap_and_a_hello_restarts_it():
    encoder, decoder = FrameEncoder(), FrameDecoder()
    assert len(decoder.feed(b"".join(encoder.encode(b"") for _ in range(66_000)))) == 66_000
    assert decoder.counts.missing == 0
    restarted = FrameEncoder()
    assert decoder.feed(restarted.encode(b"a", opening=True) + restarted.encode(b"b")) == [
        b"a",
        b"b",
    ]


def test_a_frame_over_the_size_limit_is_dropped():
    decoder = FrameDecoder(largest_payload=100)
    for byte in encode_frame(1, b"x" * 101) + encode_frame(2, b"x" * 5000):
        assert decoder.feed(bytes([byte])) == []
    assert decoder.feed(encode_frame(3, b"x" * 100)) == [b"x" * 100]


@pytest.fixture
def terminal():
    far, near = os.openpty()
    yield far, os.ttyname(near)
    os.close(near)


def test_each_bad_port_gets_its_remedy(tmp_path, terminal):
    far, name = terminal
    (tmp_path / "plain").touch()
    first = Port(name)
    for port, remedy in (
        (tmp_path / "absent", "no such port"),
        (tmp_path / "plain", "not a serial port"),
        ("nonsense://x", "pyserial URL"),
        (name, "another program"),
    ):
        with pytest.raises(InputError, match=remedy):
            Port(str(port))
    first.close()
    os.close(far)


def test_denied_permission_names_the_group_to_join(monkeypatch):
    def refuse(path, flags):
        raise PermissionError(13, "Permission denied", path)

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(InputError, match="usermod -aG dialout"):
        Port("/dev/ttyNone")


def test_an_unplugged_cable_is_a_lost_link(terminal):
    far, name = terminal
    port = Port(name)
    os.write(far, b"abc")
    assert port.read(5) == b"abc"
    os.close(far)
    with pytest.raises(LinkLost, match="cable"):
        port.read(5)
    port.close()


def test_a_url_with_no_descriptor_works_as_a_port():
    port = Port("loop://")
    port.write(b"abc")
    assert (port.read(1), port.read(0)) == (b"abc", b"")


def test_the_baud_check_suggests_what_it_would_accept():
    # 200 bytes of 10 bits, 100 times a second, in 80% of the time: 250,000 baud.
    with pytest.raises(InputError, match=r"Use 460800 baud, or run at no more than 45\.8 Hz"):
        check_baud("port", 115_200, 200, 100)
    check_baud("port", 250_000, 200, 100)
    check_baud("port", 115_200, 200, 45.8)
