import shutil
import stat
from contextlib import closing

import pytest
import zmq

import gyrodyne
from astro.errors import InputError
from hil.sockets import Endpoint, SocketChannel, make_keys
from tests.links.rig import (
    PATIENCE_S,
    assert_same_run,
    free_address,
    in_thread,
    link,
    operate,
    slewing,
    start_fsw,
)
from tests.support import cli

# Making an Endpoint opens nothing, so these addresses are only ever text.
BEYOND = ["*", "0.0.0.0", "192.0.2.1", "[::]", "eth0", "localhost.example", "127.0.0.1.example"]


@pytest.mark.parametrize("host", BEYOND)
def test_an_address_beyond_this_computer_needs_keys_or_an_opt_out(host, tmp_path):
    with pytest.raises(InputError, match=r"gyrodyne keys FOLDER.*--insecure"):
        Endpoint(f"tcp://{host}:5750")
    assert Endpoint(f"tcp://{host}:5750", keys=tmp_path).next_door().keys == tmp_path
    assert Endpoint(f"tcp://{host}:5750", insecure=True).next_door().address.endswith(":5751")


@pytest.mark.parametrize(
    "address",
    ["5750", "tcp://127.0.0.1", "tcp://127.0.0.1:70000", "tcp://127.0.0.1:1;a:2", "ipc://"],
)
def test_what_is_no_address_is_named_as_such(address):
    with pytest.raises(InputError, match="not an address"):
        Endpoint(address, insecure=True)


@pytest.mark.parametrize(
    "arguments",
    [
        ("plant", "cubesat", "--address"),
        ("fsw", "cubesat", "--address"),
        ("run", "cubesat", "--live-address"),
        ("watch", "--address"),
        ("command", "mode=nadir", "--address"),
        ("playback", "none.tlm", "--address"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_command_refuses_before_it_opens_a_socket(arguments, monkeypatch, capsys):
    from gyrodyne.cli import main

    monkeypatch.setattr(zmq, "Context", lambda: pytest.fail("a socket was about to open"))
    monkeypatch.setattr("sys.argv", ["gyrodyne", *arguments, "tcp://192.0.2.1:5750"])
    monkeypatch.setattr("warnings.showwarning", None)
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "other computers could read and command" in capsys.readouterr().err


def test_keys_are_private_and_never_overwritten(tmp_path):
    folder = tmp_path / "keys"
    assert len(cli("keys", folder).stdout.split()) == 4
    assert stat.S_IMODE((folder / "server.key_secret").stat().st_mode) == 0o600
    with pytest.raises(InputError, match="already holds"):
        make_keys(folder)


def test_only_the_holder_of_the_clients_key_gets_through(tmp_path):
    make_keys(ours := tmp_path / "ours")
    make_keys(others := tmp_path / "others")
    shutil.copy(ours / "server.key", others)
    address = free_address()
    with closing(SocketChannel(Endpoint(address, ours), listens=True)) as server:
        for keys, heard in ((None, None), (others, None), (ours, b"hello")):
            with closing(SocketChannel(Endpoint(address, keys), listens=False)) as client:
                client.send(b"hello")
                assert server.receive(PATIENCE_S if heard else 0.5) == heard
    plant = in_thread(operate, slewing(), link=link(Endpoint(address, ours)))
    start_fsw(slewing(), link(Endpoint(address, ours)))
    assert_same_run(plant.result(PATIENCE_S).log, gyrodyne.run(slewing()).log)


def test_a_local_socket_never_takes_the_place_of_a_file(tmp_path):
    (tmp_path / "notes").write_text("precious")
    with pytest.raises(InputError, match="a file has that name"):
        SocketChannel(Endpoint(f"ipc://{tmp_path / 'notes'}"), listens=True)
    assert (tmp_path / "notes").read_text() == "precious"


def test_a_missing_key_and_a_taken_address_have_remedies(tmp_path):
    address = free_address()
    with pytest.raises(InputError, match=r"server\.key_secret: missing"):
        SocketChannel(Endpoint(address, tmp_path), listens=True)
    first = SocketChannel(Endpoint(address), listens=True)
    with pytest.raises(InputError, match="End the run that has it"):
        SocketChannel(Endpoint(address), listens=True)
    first.close()
