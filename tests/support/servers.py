"""The real service, in a process of its own on loopback."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import psutil

from benchmarks.generators import Ladder

TIMEOUT_SECONDS = 120


def until(condition):
    """Wait for a function to return something true, and return that."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while True:
        if value := condition():
            return value
        assert time.monotonic() < deadline
        time.sleep(0.03)


def auction(mw=100, unit="B"):
    """Return an SRAD case as JSON. For 100 MW the procedure pays 3,000, and the band's floor can be had for 1,045."""
    blocks = ("A", 60, 10, "divisible"), (unit, 50, 11, "indivisible"), ("C", 500, 30, "divisible")
    offers = [
        {"unit": name, "block": 1, "mw": size, "price": price, "type": kind} for name, size, price, kind in blocks
    ]
    return {"market": "srad", "requirement_mw": mw, "offers": offers}


def uploads(folder):
    """Return a folder's files as httpx takes them for the form field "files"."""
    return [("files", (path.name, path.read_bytes())) for path in sorted(folder.iterdir())]


class Server:
    """`escalera serve` on a free port, with a client for it. Its log is written beside its data folder."""

    def __init__(self, data, *flags, verify=True):
        self.data = data
        self.log = data.with_suffix(".log")
        command = [sys.executable, "-m", "escalera", "serve", "--port", "0", "--data", data, *map(str, flags)]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        self.url = re.search(r"https?://\S+", self.process.stdout.readline())[0]
        self.http = httpx.Client(base_url=self.url, timeout=TIMEOUT_SECONDS, trust_env=False, verify=verify)
        assert self.http.get("/healthz").json() == {"status": "ok"}

    def post(self, task="clear", headers=None, **fields):
        """Ask for a run in JSON, of `auction()` unless a case or an example is given, and return the response."""
        if "case" not in fields and "example" not in fields:
            fields["case"] = auction()
        return self.http.post("/v1/runs", json={"task": task, **fields}, headers=headers)

    def start(self, *arguments, **fields):
        """As `post`, but return the id of the run, which must be accepted."""
        response = self.post(*arguments, **fields)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def upload(self, task, files, **fields):
        """Send files by name in a form, and return the run once it has ended."""
        sent = [("files", file) for file in files.items()]
        response = self.http.post("/v1/runs", data={"task": task, **fields}, files=sent)
        assert response.status_code == 202, response.text
        return self.ended(response.json()["id"])

    def start_endless(self, seconds=500):
        """Return the id of a running run: a subset sum in every period, which CP-SAT does not prove in minutes."""
        files = uploads(Ladder("ties", 60).write(self.data.with_name("ties")))
        fields = {
            "task": "clear",
            "method": "cpsat",
            "objective": "payment",
            "volume": "matched",
            "time_limit": seconds,
        }
        run = self.http.post("/v1/runs", data=fields, files=files).json()["id"]
        until(lambda: self.get(run)["state"] == "running")
        return run

    def get(self, run):
        """Return the run with this id as it is now."""
        return self.http.get(f"/v1/runs/{run}").json()

    def ended(self, run):
        """Wait for the run with this id to end, and return it."""
        until(lambda: self.get(run)["state"] not in ("queued", "running"))
        return self.get(run)

    def children(self):
        """Return every process that the service has started."""
        return psutil.Process(self.process.pid).children(recursive=True)

    def close(self):
        """Stop the service with SIGTERM, and wait for it."""
        self.http.close()
        self.process.terminate()
        self.process.communicate(timeout=TIMEOUT_SECONDS)


@contextmanager
def serving(data, *flags, **more):
    """Give a `Server`, and stop it afterwards."""
    server = Server(data, *flags, **more)
    try:
        yield server
    finally:
        server.close()
