"""Made-up months to settle: the 30 days of April 2024."""

from collections.abc import Iterable
from datetime import date
from itertools import product
from pathlib import Path
from random import Random

DAYS = [date(2024, 4, day) for day in range(1, 31)]
HOURS, QUARTERS = list(product(DAYS, range(1, 25))), list(product(DAYS, range(1, 97)))
SETTINGS = f"# Made up.\ndate = {DAYS[0]}\nlast_date = {DAYS[-1]}\ndecimal = 'point'\n"


def _write(folder: Path, name: str, header: str, lines: Iterable[str]) -> None:
    with (folder / f"{name}.csv").open("w") as stream:
        stream.write(f"{header}\n")
        stream.writelines(f"{line}\n" for line in lines)


def _tertiary_prices(folder: Path, rng: Random) -> None:
    lines = (
        f"{day},{quarter},{side},scheduled,{rng.uniform(low, low + 60):.2f}"
        for day, quarter in QUARTERS
        for side, low in (("up", 60), ("down", -20))
    )
    _write(folder, "tertiary_prices", "date,quarter,direction,activation,price", lines)


def write_telemetry(folder: Path, size: float) -> None:
    """30 SRAD units in service at all hours, read every 12 seconds, with an order every third day."""
    rng, units = Random(1), [f"LOAD{n:02}" for n in range(round(30 * size))]
    (folder / "settlement.toml").write_text(f"{SETTINGS}[srad]\nprice = 40.82\n")
    _write(folder, "units", "unit,loss_coefficient", (f"{unit},0.067" for unit in units))
    _write(folder, "srad_awards", "unit,mw", (f"{unit},20" for unit in units))
    _write(folder, "srad_units", "unit,unavailable_mw", (f"{unit},{rng.randint(0, 20_000)}" for unit in units))
    _write(folder, "srad_orders", "time,mw", (f"{day} 19:07:20,{10 * len(units)}" for day in DAYS[::3]))
    _write(folder, "programmes", "date,hour,unit,mwh", (f"{d},{h},{unit},-24" for d, h in HOURS for unit in units))
    _tertiary_prices(folder, rng)
    clock = [f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" for second in range(0, 86_400, 12)]
    readings = (f"{unit},{day} {time},{rng.uniform(17, 28):.3f}" for day in DAYS for time in clock for unit in units)
    _write(folder, "telemetry", "unit,time,mw", readings)


def write_system(folder: Path, size: float, minutes: int = 60) -> None:
    """2,000 units under 200 BRPs: 600 of demand, and 200 that balance, 60 of them in each quarter.

    Programmes and measures are by the imbalance period, and those that balance are measured by the quarter.
    """
    rng, count = Random(1), round(2000 * size)
    mw = {f"U{n:04}": -rng.randint(5, 80) if n % 10 >= 7 else rng.randint(4, 32) for n in range(count)}
    balancing, zones = list(mw)[::10], [f"ZONE{n}" for n in range(max(1, count // 200))]
    (folder / "settlement.toml").write_text(f"{SETTINGS}whole_system = true\nimbalance_minutes = {minutes}\n")
    units = [f"{u},{'demand' if mw[u] < 0 else 'production'},BRP{n // 10},BRP{n // 10}" for n, u in enumerate(mw)]
    _write(folder, "units", "unit,kind,brp,participant", units + [f"{zone},zone,BRP0,BRP0" for zone in zones])

    def series(noise: float, by_quarter: list[str]) -> Iterable[str]:
        by_hour = sorted(mw.keys() - by_quarter)
        for day, hour in HOURS:
            yield from (f"{day},{hour},,{u},{mw[u] * rng.uniform(1 - noise, 1 + noise):.3f}" for u in by_hour)
        for day, quarter in QUARTERS:
            yield from (f"{day},,{quarter},{u},{mw[u] * rng.uniform(1 - noise, 1 + noise) / 4:.3f}" for u in by_quarter)

    header = "date,hour,quarter,unit,mwh"
    _write(folder, "programmes", header, series(0.02, list(mw) if minutes == 15 else []))
    _write(folder, "measures", header, series(0.1, list(mw) if minutes == 15 else balancing))

    def assigned(share: int, cells: str) -> Iterable[str]:
        for day, quarter in QUARTERS:
            sign, chosen = rng.choice((1, -1)), rng.sample(balancing, max(1, len(balancing) // share))
            yield from (f"{day},{quarter},{unit},{cells.format(sign * rng.uniform(0.1, 2))}" for unit in chosen)

    _write(folder, "tertiary", "date,quarter,unit,mwh,activation", assigned(10, "{:.3f},scheduled"))
    _write(folder, "rr", "date,quarter,unit,mwh", assigned(20, "{:.3f}"))
    _write(folder, "band", "date,quarter,unit,mw", assigned(8, "12"))
    _write(folder, "constraints", "date,quarter,unit,mwh,phase,price", assigned(40, "{:.3f},real_time,90"))
    secondary = (f"{day},{quarter},{zone},{rng.uniform(-3, 3):.3f}" for day, quarter in QUARTERS for zone in zones)
    _write(folder, "secondary", "date,quarter,zone,mwh", secondary)
    _tertiary_prices(folder, rng)
    both = (f"{d},{q},{side},{rng.uniform(-9, 99):.2f}" for d, q in QUARTERS for side in ("up", "down"))
    _write(folder, "secondary_prices", "date,quarter,direction,price", both)
    for name in ("rr_prices", "band_prices", "day_ahead"):
        _write(folder, name, "date,quarter,price", (f"{d},{q},{rng.uniform(1, 99):.2f}" for d, q in QUARTERS))
    _write(folder, "cost_shares", "service,demand_share", ["band,0.8"])
    _write(folder, "months", "interruptibility", ["500000"])
