"""Write made-up months to settle: the 30 days of April 2024. The order of the draws fixes the files' contents."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import product
from pathlib import Path
from random import Random

DAYS = [date(2024, 4, day) for day in range(1, 31)]
HOURS = list(product(DAYS, range(1, 25)))
QUARTERS = list(product(DAYS, range(1, 97)))
SETTINGS = f"# Made up.\ndate = {DAYS[0]}\nlast_date = {DAYS[-1]}\ndecimal = 'point'\n"


def write_telemetry(folder: Path, size: float) -> None:
    """Write a month of SRAD units in service at all hours, read every 12 seconds, with an order every third day.

    A `size` of 1 gives 30 units.
    """
    rng = Random(1)
    units = [f"LOAD{number:02}" for number in range(round(30 * size))]
    (folder / "settlement.toml").write_text(f"{SETTINGS}[srad]\nprice = 40.82\n")
    _write_table(folder, "units", "unit,loss_coefficient", (f"{unit},0.067" for unit in units))
    _write_table(folder, "srad_awards", "unit,mw", (f"{unit},20" for unit in units))
    _write_table(folder, "srad_units", "unit,unavailable_mw", (f"{unit},{rng.randint(0, 20_000)}" for unit in units))
    _write_table(folder, "srad_orders", "time,mw", (f"{day} 19:07:20,{10 * len(units)}" for day in DAYS[::3]))
    programmes = (f"{day},{hour},{unit},-24" for (day, hour), unit in product(HOURS, units))
    _write_table(folder, "programmes", "date,hour,unit,mwh", programmes)
    _write_tertiary_prices(folder, rng)
    times = [f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" for second in range(0, 86_400, 12)]
    readings = (f"{unit},{day} {time},{rng.uniform(17, 28):.3f}" for day, time, unit in product(DAYS, times, units))
    _write_table(folder, "telemetry", "unit,time,mw", readings)


def write_system(folder: Path, size: float, minutes: int = 60) -> None:
    """Write a month of the whole system, with an imbalance period of `minutes`.

    A `size` of 1 gives 2,000 units under 200 balance responsible parties (BRPs). Of these, 600 are demand, and 200
    give balancing services, up to 60 of them in each quarter. Programmes and measures are by the imbalance period,
    but the units that balance are always measured by the quarter.
    """
    rng = Random(1)
    unit_count = round(2000 * size)
    mean_mw = _draw_mean_mw(unit_count, rng)
    units = list(mean_mw)
    balancing_units = units[::10]
    zones = [f"ZONE{number}" for number in range(max(1, unit_count // 200))]
    (folder / "settlement.toml").write_text(f"{SETTINGS}whole_system = true\nimbalance_minutes = {minutes}\n")
    _write_units(folder, mean_mw, zones)

    programmed_by_quarter = units if minutes == 15 else []
    measured_by_quarter = units if minutes == 15 else balancing_units
    header = "date,hour,quarter,unit,mwh"
    _write_table(folder, "programmes", header, _energy_lines(mean_mw, programmed_by_quarter, rng, noise=0.02))
    _write_table(folder, "measures", header, _energy_lines(mean_mw, measured_by_quarter, rng, noise=0.1))

    _write_balancing(folder, balancing_units, zones, rng)
    _write_tertiary_prices(folder, rng)
    _write_other_prices(folder, rng)
    _write_table(folder, "cost_shares", "service,demand_share", ["band,0.8"])
    _write_table(folder, "months", "interruptibility", ["500000"])


def _write_table(folder: Path, name: str, header: str, lines: Iterable[str]) -> None:
    with (folder / f"{name}.csv").open("w") as stream:
        stream.write(f"{header}\n")
        stream.writelines(f"{line}\n" for line in lines)


def _draw_mean_mw(unit_count: int, rng: Random) -> dict[str, int]:
    """Return each unit's mean power. Three units in ten are demand, whose power is negative."""
    mean_mw = {}
    for number in range(unit_count):
        is_demand = number % 10 >= 7
        mean_mw[f"U{number:04}"] = -rng.randint(5, 80) if is_demand else rng.randint(4, 32)
    return mean_mw


def _write_units(folder: Path, mean_mw: Mapping[str, int], zones: Sequence[str]) -> None:
    """List the units, ten to a BRP, and the regulation zones."""
    lines = []
    for number, (unit, mw) in enumerate(mean_mw.items()):
        kind = "demand" if mw < 0 else "production"
        party = f"BRP{number // 10}"
        lines.append(f"{unit},{kind},{party},{party}")
    lines += [f"{zone},zone,BRP0,BRP0" for zone in zones]
    _write_table(folder, "units", "unit,kind,brp,participant", lines)


def _energy_lines(
    mean_mw: Mapping[str, int], quarterly_units: Collection[str], rng: Random, noise: float
) -> Iterator[str]:
    """Yield every unit's energy, within the share `noise` of its mean. It is hourly but for `quarterly_units`."""
    hourly_units = sorted(mean_mw.keys() - quarterly_units)
    for (day, hour), unit in product(HOURS, hourly_units):
        mwh = mean_mw[unit] * rng.uniform(1 - noise, 1 + noise)
        yield f"{day},{hour},,{unit},{mwh:.3f}"
    for (day, quarter), unit in product(QUARTERS, quarterly_units):
        mwh = mean_mw[unit] * rng.uniform(1 - noise, 1 + noise) / 4
        yield f"{day},,{quarter},{unit},{mwh:.3f}"


def _write_balancing(folder: Path, units: Sequence[str], zones: Sequence[str], rng: Random) -> None:
    """Write what the balancing units and the regulation zones gave in each service."""

    def assignments(one_unit_in: int, last_cells: str) -> Iterator[str]:
        """Yield lines for a new sample of the units in each quarter, all in one direction."""
        for day, quarter in QUARTERS:
            sign = rng.choice((1, -1))
            for unit in rng.sample(units, max(1, len(units) // one_unit_in)):
                mwh = sign * rng.uniform(0.1, 2)
                yield f"{day},{quarter},{unit},{last_cells.format(mwh=mwh)}"

    _write_table(folder, "tertiary", "date,quarter,unit,mwh,activation", assignments(10, "{mwh:.3f},scheduled"))
    _write_table(folder, "rr", "date,quarter,unit,mwh", assignments(20, "{mwh:.3f}"))
    _write_table(folder, "band", "date,quarter,unit,mw", assignments(8, "12"))
    _write_table(folder, "constraints", "date,quarter,unit,mwh,phase,price", assignments(40, "{mwh:.3f},real_time,90"))
    secondary = (
        f"{day},{quarter},{zone},{rng.uniform(-3, 3):.3f}" for (day, quarter), zone in product(QUARTERS, zones)
    )
    _write_table(folder, "secondary", "date,quarter,zone,mwh", secondary)


def _write_tertiary_prices(folder: Path, rng: Random) -> None:
    lines = []
    for day, quarter in QUARTERS:
        lines.append(f"{day},{quarter},up,scheduled,{rng.uniform(60, 120):.2f}")
        lines.append(f"{day},{quarter},down,scheduled,{rng.uniform(-20, 40):.2f}")
    _write_table(folder, "tertiary_prices", "date,quarter,direction,activation,price", lines)


def _write_other_prices(folder: Path, rng: Random) -> None:
    """Write the prices of secondary energy, replacement reserve, the band and the day-ahead market."""
    secondary_prices = (
        f"{day},{quarter},{direction},{rng.uniform(-9, 99):.2f}"
        for (day, quarter), direction in product(QUARTERS, ("up", "down"))
    )
    _write_table(folder, "secondary_prices", "date,quarter,direction,price", secondary_prices)
    for name in ("rr_prices", "band_prices", "day_ahead"):
        prices = (f"{day},{quarter},{rng.uniform(1, 99):.2f}" for day, quarter in QUARTERS)
        _write_table(folder, name, "date,quarter,price", prices)
