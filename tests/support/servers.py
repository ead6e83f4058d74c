"""The real service, in a process of its own on loopback."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import psutil

from benchmarks.generators import Ladder

PATIENCE = 120


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.03)
    return found


def auction(mw=100, unit="B"):
    """With 100 MW required the procedure pays 3,000, and the band's floor can be had for 1,045."""
    blocks = ("A", 60, 10, "divisible"), (unit, 50, 11, "indivisible"), ("C", 500, 30, "divisible")
    offers = [
        {"unit": name, "block": 1, "mw": size, "price": price, "type": kind} for name, size, price, kind in blocks
    ]
    return {"market": "srad", "requirement_mw": mw, "offers": offers}


def uploads(folder):
    return [("files", (path.name, path.read_bytes())) for path in sorted(folder.iterdir())]


class Server:
    def __init__(self, data, *flags, verify=True):
        self.data, self.log = data, data.with_suffix(".log")
        command = [sys.executable, "-m", "escalera", "serve", "--port", "0", "--data", data, *map(str, flags)]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        self.url = re.search(r"https?://\S+", self.process.stdout.readline())[0]
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False, verify=verify)
        assert self.http.get("/healthz").json() == {"status": "ok"}

    def post(self, task="clear", headers=None, **fields):
        given = fields if {"case", "example"} & set(fields) else fields | {"case": auction()}
        return self.http.post("/v1/runs", json={"task": task, **given}, headers=headers)

    def start(self, *arguments, **fields):
        response = self.post(*arguments, **fields)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def upload(self, task, files, **fields):
        """The run, once it has ended."""
        sent = [("files", one) for one in files.items()]
        response = self.http.post("/v1/runs", data={"task": task, **fields}, files=sent)
        assert response.status_code == 202, response.text
        return self.ended(response.json()["id"])

    def start_endless(self, seconds=500):
        """A subset sum in every period, which CP-SAT does not prove in minutes."""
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
        return self.http.get(f"/v1/runs/{run}").json()

    def ended(self, run):
        return until(lambda: (found := self.get(run))["state"] not in ("queued", "running") and found)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def close(self):
        self.http.close()
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)


@contextmanager
def serving(data, *flags, **more):
    server = Server(data, *flags, **more)
    try:
        yield server
    finally:
        server.close()
