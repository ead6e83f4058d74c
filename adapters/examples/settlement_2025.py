"""A made-up day under P.O. 14.4 of 2025. Its data are complete, so it settles with no warning."""

from datetime import date
from decimal import Decimal

from ...settlement.amounts import ZERO, thousandths
from .builder import ExampleUnit, SettlementBuilder, TableRows
from .files import as_files
from .settlement import DAY_AHEAD, HOURS, QUARTERS, day_ahead_price

DAY = date(2025, 9, 10)
SETTINGS = f"date = {DAY}\nwhole_system = true\n\n[srad]\nprice = 56.43\n"
ZONE = "ZONE-A"
UNITS = (
    ExampleUnit("HYDR01", "production", "Generator A", 100),
    ExampleUnit("COMB01", "production", "Generator A", 90),
    ExampleUnit("COMB02", "production", "Generator B", 0),
    ExampleUnit("WIND01", "production", "Generator B", 220),
    ExampleUnit("BATT01", "storage", "Generator B", 5),
    ExampleUnit("IMPO01", "import", "Trader A", 45),
    ExampleUnit("LOAD01", "demand", "Retailer A", -3),
    ExampleUnit("RETA01", "demand", "Retailer A", -257),
    ExampleUnit("RETA02", "demand", "Retailer B", -200),
)
CONSTRAINED_QUARTERS = range(73, 89)
CONSTRAINT_MWH = {"COMB02": 40, "WIND01": -40}
"""What a technical constraint adds to these units' programmes in each of those quarters."""


def day() -> dict[str, bytes]:
    """Return the contents of the day's files by their names."""
    return as_files("settlement.toml", SETTINGS, example_tables())


def example_tables(seed: int = 1) -> dict[str, TableRows]:
    """Return the rows of the day's tables by their names. Another seed gives other figures for the same events."""
    example = SettlementBuilder(seed)
    _add_units(example)
    _add_standing_data(example)
    _add_constraints(example)
    for quarter in QUARTERS:
        _add_balancing(example, quarter)
        _add_band(example, quarter)
        _add_programmes_and_meters(example, quarter)
        _add_telemetry(example, quarter)
    return dict(example.tables)


def _add_units(example: SettlementBuilder) -> None:
    """Add the units and the regulation zone. Each participant is its own balance responsible party."""
    for unit in UNITS:
        example.add(
            "units",
            unit=unit.name,
            kind=unit.kind,
            participant=unit.participant,
            brp=unit.participant,
            zone=ZONE if unit.participant == "Generator A" else None,
            loss_coefficient="0.067" if unit.name == "LOAD01" else None,
        )
    example.add("units", unit=ZONE, kind="zone", participant="Generator A", brp="Generator A")


def _add_standing_data(example: SettlementBuilder) -> None:
    """Add the shares of costs, the award of SRAD, the day-ahead prices, voltage control, and two breaches."""
    for service in ("band", "srad"):
        example.add("cost_shares", service=service, demand_share="0.95")
    example.add("months", interruptibility=0, demand_mwh=1_300_000, power_factor=-720)
    example.add("srad_awards", unit="LOAD01", mw=10)
    example.add("srad_units", unit="LOAD01", unavailable_mw=40)
    example.add("srad_hours", first_date="2025-01-01", last_date="2025-12-31", days="mon-fri", start=8, end=24)
    for hour in HOURS:
        example.add("day_ahead", hour=hour, price=DAY_AHEAD[hour - 1])
        example.add("voltage", hour=hour, unit="COMB01", kind="obligatory", mvarh=example.around(40, 20))
    example.add("voltage", hour=12, unit="COMB01", kind="obligatory_breach", mvarh=6)
    example.add("secondary_penalties", quarter=33, zone=ZONE, kind="response", direction="up", mwh=2, price=48)


def _add_constraints(example: SettlementBuilder) -> None:
    """Add a plant that is started for the evening in the place of wind, and an hour of wind cut in real time."""
    for quarter in CONSTRAINED_QUARTERS:
        for unit, phase, price in (("COMB02", 1, 125), ("WIND01", 2, 40)):
            mwh = CONSTRAINT_MWH[unit]
            example.add("constraints", quarter=quarter, unit=unit, phase=phase, offer="simple", mwh=mwh, price=price)
        example.add("starts", quarter=quarter, unit="COMB02", phase=1, kind="cold", amount=9600, hot_amount=4000)
    for quarter in range(53, 57):
        example.assign("constraints", quarter, "WIND01", -8, phase="real_time", offer="simple", price=-5)


def _add_balancing(example: SettlementBuilder, quarter: int) -> None:
    """Add a quarter's balancing energy and its prices. The need is downward around noon, and else upward."""
    day_ahead = day_ahead_price(quarter)
    sign = -1 if 36 < quarter <= 68 else 1
    direction = "up" if sign > 0 else "down"
    price = example.around(day_ahead + 22 * sign, 6)
    example.add("tertiary_prices", quarter=quarter, direction=direction, activation="scheduled", price=price)
    example.assign("tertiary", quarter, "HYDR01", sign * example.around(6, 4), activation="scheduled")
    example.add("rr_prices", quarter=quarter, price=example.around(day_ahead + 10 * sign, 5))
    example.assign("rr", quarter, "BATT01", sign * example.around(2, 1))
    _add_secondary_energy(example, quarter, sign)
    imported_mwh = sign * example.around(2, 1)
    example.add("exchanges", quarter=quarter, border="FR", kind="mfrr", mwh=imported_mwh, price=price)
    example.assigned_mwh["FR", quarter] += imported_mwh


def _add_secondary_energy(example: SettlementBuilder, quarter: int, sign_of_need: int) -> None:
    """Add the zone's secondary energy and its real-time programme (PTR), all of which COMB01 delivers.

    The zone regulates with the system's need in every quarter, and against it too in every third.
    """
    with_need = example.around(3, 2)
    against_need = example.around(1, 1)
    if quarter % 3 != 0:
        against_need = Decimal("0.00")
    for sign, mwh in ((sign_of_need, with_need), (-sign_of_need, against_need)):
        price = example.around(day_ahead_price(quarter) + 25 * sign, 6)
        example.add("secondary", quarter=quarter, zone=ZONE, mwh=sign * mwh, price=price)
        example.assigned_mwh["COMB01", quarter] += sign * mwh
    ramp_mwh = example.around(0, 1) / 10
    example.add("ptr", quarter=quarter, zone=ZONE, mwh=ramp_mwh)
    example.assigned_mwh["COMB01", quarter] += ramp_mwh


def _add_band(example: SettlementBuilder, quarter: int) -> None:
    """Add the zone's secondary reserve. In quarter 5, its backup offers fall 10 MW short of it."""
    for direction in ("up", "down"):
        mw = example.random.randint(30, 50)
        example.add("band", quarter=quarter, unit=ZONE, direction=direction, mw=mw)
        example.add("band_prices", quarter=quarter, direction=direction, price=example.around(5, 2))
        backup_mw = mw - 10 if quarter == 5 else mw
        example.add("band_offers", quarter=quarter, zone=ZONE, direction=direction, backup_mw=backup_mw, energy_mw=mw)


def _add_programmes_and_meters(example: SettlementBuilder, quarter: int) -> None:
    """Add each unit's programme and measure. The last retailer takes what the others leave, so that energy adds up."""
    surplus_mwh = example.assigned_mwh["FR", quarter]
    for unit in UNITS:
        final_mwh = unit.programme_mwh
        if quarter in CONSTRAINED_QUARTERS:
            final_mwh += CONSTRAINT_MWH.get(unit.name, 0)
        is_import = unit.kind == "import"
        example.add(
            "programmes",
            quarter=quarter,
            unit=unit.name,
            mwh=final_mwh,
            pdbf_mwh=unit.programme_mwh,
            border_mwh=final_mwh if is_import else None,
        )
        error_mwh = ZERO if is_import else final_mwh * example.around(0, 1) / 100
        if unit == UNITS[-1]:
            mwh = -surplus_mwh
        else:
            mwh = thousandths(final_mwh + error_mwh + example.assigned_mwh[unit.name, quarter])
        surplus_mwh += mwh
        if not is_import:
            example.add("measures", quarter=quarter, unit=unit.name, mwh=mwh)


def _add_telemetry(example: SettlementBuilder, quarter: int) -> None:
    """Add what the provider of SRAD consumes, every five minutes. From 10:00 to 10:30 it is under its award."""
    for minute_of_day in range(15 * (quarter - 1), 15 * quarter, 5):
        hour, minute = divmod(minute_of_day, 60)
        mw = 7 if hour == 10 and minute < 30 else example.around(1125, 10) / 100
        example.add("telemetry", unit="LOAD01", time=f"{DAY} {hour:02}:{minute:02}", mw=mw)
