"""Made-up cases for dossiers, and the means to pack one and to alter it."""

import hashlib
import json

from cases import load, reserve_files, rpas_files, srad_files, tertiary_files

import escalera
from escalera.adapters.dossier.verification import verify
from escalera.adapters.dossier.writing import write_dossier
from escalera.adapters.tables.archives import zipped

SRAD = srad_files(60, "A 1 50 10 d; B 1 30 12 i; C 1 40 25 d", "hours = 100", awards="unit mw; A 50; C 10")
RPAS = rpas_files([100, 40, 30], "S 1 1 40 5 a; S 2 1 40 5 a; A 1 1 90 20 d; B 2 1 30 1 d; B 2 2 60 30 d; C 3 1 10 1 i")
# One link is enough, and L is the cheaper. Half of each would be cheaper still, so prices alone do not prove it.
LINKS = reserve_files(
    "1 up 10; 2 up 10",
    "L 1 up 1 20 3 i _ K; L 2 up 1 20 3 i _ K; M 1 up 1 20 4 i _ K; M 2 up 1 20 4 i _ K; "
    "D 1 up 1 10 9 d; D 2 up 1 10 9 d",
)
# North is at its maximum and is paid its own 5, and South at its minimum and is paid its own 30. The rest get 10.
# For 20 MW the least bid cost is 6 × 5 + 10 × 10 + 4 × 30 = 250, and 2 of South's MW cannot be had apart.
ZONES = reserve_files(
    20,
    "north A 1 up 1 10 5 d; middle B 1 up 1 15 10 d; south C 1 up 1 2 30 i; south D 1 up 1 5 30 d",
    'hours = 4\nlisted = "winners"\n[rules]\ntolerance = 0\nobjective = "bid"',
    header="zone unit period direction block mw price type",
    zones="zone min_mw max_mw; north _ 6; south 4 _",
    awards="unit period direction block mw; A 1 up 1 6; B 1 up 1 10; C 1 up 1 2; D 1 up 1 2",
)
# A's energy is spent in period 1, where it saves 1 €/MWh. In period 2 it would have saved 40.
DAY = tertiary_files(
    "A 1 up 1 10 10; A 2 up 1 10 10; B 1 up 1 10 11; B 2 up 1 10 50",
    "1 0 up 10; 2 0 up 10",
    energy_limits="unit direction mwh; A up 8.75",
)


def packed(files):
    return write_dossier(escalera.audit(load(files))._audit, files)


def rehashed(files):
    """The zip of these members, with a manifest whose hashes fit them."""
    manifest = json.loads(files["manifest.json"])
    others = {name: data for name, data in files.items() if name != "manifest.json"}
    manifest["sha256"] = {name: hashlib.sha256(data).hexdigest() for name, data in others.items()}
    return zipped(others | {"manifest.json": json.dumps(manifest).encode()})


def checked(files):
    return verify("d.zip", rehashed(files))


def edited(files, member, path, change):
    """The members, with `change(holder, key)` done to the value at `path`."""
    holder = document = json.loads(files[member])
    for key in path[:-1]:
        holder = holder[key]
    change(holder, path[-1])
    return files | {member: json.dumps(document).encode()}


def put(new):
    return lambda holder, key: holder.__setitem__(key, new)


def remove(holder, key):
    del holder[key]
