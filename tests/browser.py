"""Loads a page in headless Chromium, which is driven over a pipe.

As a program it takes a picture: python -m tests.browser PAGE.html OUT.png [CSS SELECTOR]
"""

import base64
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

PATIENCE_S = 240
FLAGS = (
    "--headless --remote-debugging-pipe --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update --hide-scrollbars "
    "--disable-dev-shm-usage --use-angle=swiftshader --enable-unsafe-swiftshader"
).split()
SETTLED = "pageReady.then(() => new Promise(done => requestAnimationFrame(() => setTimeout(done))))"


class Tab:
    """`errors` holds console errors and exceptions, and `requests` whatever left the file."""

    def __init__(self, process):
        self.errors, self.requests = [], []
        self._process, self._unread, self._sent = process, b"", 0
        self._session, self._loaded = {}, False

    def evaluate(self, expression):
        """The value of a JavaScript expression; a promise is awaited."""
        reply = self._call(
            "Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in reply, reply["exceptionDetails"]
        return reply["result"].get("value")

    def texts(self, selector):
        """The text of each element that a CSS selector matches."""
        matches = f"document.querySelectorAll({json.dumps(selector)})"
        return self.evaluate(f"[...{matches}].map(element => element.textContent)")

    def screenshot(self, path, selector="body"):
        element = f"document.querySelector({json.dumps(selector)})"
        box = self.evaluate(f"{element}.getBoundingClientRect().toJSON()")
        clip = {key: box[key] for key in ("x", "y", "width", "height")} | {"scale": 1}
        reply = self._call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        Path(path).write_bytes(base64.b64decode(reply["data"]))

    def _load(self, path, width):
        target = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self._call(f"{domain}.enable")
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self._call("Emulation.setDeviceMetricsOverride", **screen)
        self._loaded, address = False, Path(path).resolve().as_uri()
        self._call("Page.navigate", url=address)
        while not self._loaded:
            self._receive()
        self.evaluate(SETTLED)
        self.requests.remove(address)

    def _call(self, method, **parameters):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (reply := self._receive()).get("id") != self._sent:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], "Chromium hangs"
            chunk = os.read(self._process.stdout.fileno(), 1 << 20)
            assert chunk, "Chromium has exited"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        match message := json.loads(text):
            case {"method": "Page.loadEventFired"}:
                self._loaded = True
            case {"method": "Runtime.exceptionThrown", "params": {"exceptionDetails": details}}:
                self.errors.append(details.get("exception", {}).get("description", details["text"]))
            case {"method": "Runtime.consoleAPICalled", "params": {"type": "error", "args": parts}}:
                self.errors.append(" ".join(str(part.get("value", part)) for part in parts))
            case {"method": "Log.entryAdded", "params": {"entry": {"level": "error"} as entry}}:
                self.errors.append(entry["text"])
            case {"method": "Network.requestWillBeSent", "params": {"request": {"url": url}}}:
                if not url.startswith(("data:", "blob:")):
                    self.requests.append(url)
        return message


@contextmanager
def opened(path, width=1100):
    """A tab on a page with its plots drawn. Tests call `need_tools("chromium")` first."""
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # Chromium listens on descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", "chromium"]
        command += [*FLAGS, *as_root, f"--user-data-dir={profile}"]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        ) as process:
            try:
                tab = Tab(process)
                tab._load(path, width)
                yield tab
            finally:
                os.killpg(process.pid, signal.SIGKILL)


if __name__ == "__main__":
    with opened(sys.argv[1]) as shown:
        shown.screenshot(*sys.argv[2:])
        print("errors:", shown.errors, "requests:", shown.requests)
