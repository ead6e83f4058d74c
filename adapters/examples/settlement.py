"""A made-up day of a small power system, which uses every chapter of P.O. 14.4 of 2023."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from ...settlement.amounts import rounded
from .builder import ExampleUnit, SettlementBuilder, TableRows
from .files import as_files

DAY = date(2024, 3, 5)
SETTINGS = f"date = {DAY}\nwhole_system = true\n\n[srad]\nprice = 40.82\n"
HOURS = range(1, 25)
QUARTERS = range(1, 97)
DAY_AHEAD = (62, 55, 50, 48, 47, 52, 68, 85, 80, 51, 22, 6, -1, -2, 3, 14, 38, 66, 94, 112, 104, 86, 74, 66)
"""The day-ahead price of each hour, in €/MWh."""
UNITS = (
    ExampleUnit("COMB01", "production", "Generator A", 380),
    ExampleUnit("HYDR01", "production", "Generator A", 420),
    ExampleUnit("PUMP01", "pumping", "Generator A", -160),
    ExampleUnit("AUXI01", "auxiliary", "Generator A", -12),
    ExampleUnit("COMB02", "production", "Generator B", 0),
    ExampleUnit("COMB03", "production", "Generator B", 320),
    ExampleUnit("NUCL01", "production", "Generator B", 1000),
    ExampleUnit("WIND01", "production", "Generator C", 900),
    ExampleUnit("BATT01", "storage", "Generator C", 20),
    ExampleUnit("IMPO01", "import", "Trader A", 200),
    ExampleUnit("EXPO01", "export", "Trader A", -120),
    ExampleUnit("GENE01", "generic", "Trader A", 40),
    ExampleUnit("GENE02", "generic", "Trader A", -40),
    ExampleUnit("RETA01", "demand", "Retailer A", -1600),
    ExampleUnit("LOAD01", "demand", "Retailer A", -12),
    ExampleUnit("LOAD02", "demand", "Retailer A", -32),
    ExampleUnit("RETA02", "demand", "Retailer B", -1120),
    ExampleUnit("LOAD03", "demand", "Retailer B", -24),
    ExampleUnit("LINK01", "link", "Retailer B", -100),
)
ZONE = "ZONE-A"
UNITS_IN_ZONE = ("COMB01", "HYDR01")
SRAD_MW = {"LOAD01": 10, "LOAD02": 25, "LOAD03": 20}
"""What each provider of SRAD was awarded."""
LOSSES = {"2.0TD": Decimal("0.167"), "6.1TD": Decimal("0.067")}
"""The loss coefficient of each tariff."""
CONSTRAINED_HOURS = range(18, 23)
CONSTRAINT_MWH = {"COMB02": 160, "WIND01": -160}
"""What a technical constraint adds to these units' programmes in each of those hours."""


def day() -> dict[str, bytes]:
    """Return the contents of the day's files by their names."""
    return as_files("settlement.toml", SETTINGS, example_tables())


def example_tables(seed: int = 1) -> dict[str, TableRows]:
    """Return the rows of the day's tables by their names. Another seed gives other figures for the same events."""
    example = SettlementBuilder(seed)
    _add_units(example)
    _add_prices_and_coefficients(example)
    for quarter in QUARTERS:
        _add_balancing_prices(example, quarter)
        _add_balancing_energy(example, quarter)
    _add_rare_events(example)
    _add_constraints(example)
    _add_rpas(example)
    _add_srad(example)
    for unit in UNITS:
        for hour in HOURS:
            _add_programme_and_meters(example, unit, hour)
    return dict(example.tables)


def day_ahead_price(quarter: int) -> int:
    """Return the day-ahead price of the hour that a quarter is in."""
    return DAY_AHEAD[(quarter - 1) // 4]


def _sign_of_need(quarter: int) -> int:
    """Return 1 if the system needs energy upward in this quarter, and -1 if downward: at night and around noon."""
    return -1 if quarter <= 16 or 36 < quarter <= 68 else 1


def _add_units(example: SettlementBuilder) -> None:
    """Add the units and the regulation zone. Each participant is its own balance responsible party."""
    for unit in UNITS:
        example.add(
            "units",
            unit=unit.name,
            kind=unit.kind,
            participant=unit.participant,
            brp=unit.participant,
            zone=ZONE if unit.name in UNITS_IN_ZONE else None,
            tariff="6.1TD" if unit.name in SRAD_MW else None,
            loss_coefficient=Decimal("0.016") if unit.kind == "export" else None,
        )
    example.add("units", unit=ZONE, kind="zone", participant="Generator A", brp="Generator A")


def _add_prices_and_coefficients(example: SettlementBuilder) -> None:
    """Add the day-ahead prices, the losses, and the figures by which costs are shared."""
    for tariff, coefficient in LOSSES.items():
        example.add("losses", tariff=tariff, coefficient=coefficient)
    for hour in HOURS:
        example.add("day_ahead", hour=hour, price=DAY_AHEAD[hour - 1])
        example.add("loss_adjustments", hour=hour, k=example.around(100, 5).scaleb(-2))
    for service, share in (("band", "0.8"), ("srad", "0.8"), ("rpas", "0.5")):
        example.add("cost_shares", service=service, demand_share=share)
    example.add("months", date=f"{DAY:%Y-%m}", interruptibility=90_000, demand_mwh=2_000_000)


def _add_balancing_prices(example: SettlementBuilder, quarter: int) -> None:
    """Add a quarter's prices of tertiary, secondary and replacement (RR) energy, around the day-ahead price."""
    day_ahead = day_ahead_price(quarter)
    for direction, margin in (("up", 25), ("down", -20)):
        price = example.around(day_ahead + margin, 6)
        example.add("tertiary_prices", quarter=quarter, direction=direction, activation="scheduled", price=price)
        exhausted = "yes" if quarter == 80 and direction == "up" else None
        example.add("secondary_prices", quarter=quarter, direction=direction, price=price + 2, exhausted=exhausted)
    regulator_price = example.around(day_ahead, 5) if quarter == 30 else None
    rr_price = example.around(day_ahead + 12 * _sign_of_need(quarter), 6)
    example.add("rr_prices", quarter=quarter, price=rr_price, regulator_price=regulator_price)


def _add_balancing_energy(example: SettlementBuilder, quarter: int) -> None:
    """Add a quarter's balancing energy, its exchanges with France, and its band of secondary reserve."""
    sign = _sign_of_need(quarter)
    example.assign("tertiary", quarter, "HYDR01", sign * example.around(8, 6), activation="scheduled")
    example.assign("rr", quarter, "COMB03" if sign > 0 else "WIND01", sign * example.around(6, 4))
    secondary_mwh = example.around(0, 5) if 24 < quarter <= 84 else sign * example.around(3, 2)
    example.add("secondary", quarter=quarter, zone=ZONE, mwh=secondary_mwh)
    example.assigned_mwh["COMB01", quarter] += secondary_mwh
    example.add("exchanges", quarter=quarter, border="FR", kind="rr", mwh=sign * example.around(3, 2))
    netted_mwh = example.around(0, 2)
    example.add(
        "exchanges", quarter=quarter, border="FR", kind="netting", mwh=netted_mwh, price=day_ahead_price(quarter)
    )
    example.add("band", quarter=quarter, unit="HYDR01", mw=example.random.randint(70, 110))
    example.add("band_prices", quarter=quarter, price=example.around(6, 2))


def _add_rare_events(example: SettlementBuilder) -> None:
    """Add one of each thing that seldom happens, such as direct activations and support between systems."""
    example.add("tertiary_prices", quarter=78, direction="up", activation="direct_q0", price=151)
    example.assign("tertiary", 78, "BATT01", 2, activation="direct_q0")
    example.assign("tertiary", 79, "BATT01", 5, activation="direct_q1")
    example.assign("tertiary", 80, "COMB03", 9, activation="exceptional")
    example.assign("rr", 82, "BATT01", 4, flow_control="yes", price=160)
    example.add("band", quarter=80, unit="COMB01", mw=20, exceptional="yes")
    example.add("regulation", quarter=33, zone=ZONE, trcp=225, toff=15, ka="0.3", rnts=150, rntb=120)
    example.add("regulation", quarter=34, zone=ZONE, trcp=225, rrsp=900, rrbp=450, rrsn=-225, rrbn=0)
    for hour, border, kind, cells in (
        (7, "FR", "imbalance", {"mwh": 203, "programme_mwh": 200}),
        (8, "FR", "frequency", {"mwh": 2, "price": 80}),
        (8, "FR", "ramp", {"mwh": -1}),
        (8, "FR", "unintended", {"mwh": Decimal("-1.5"), "price": 80}),
        (9, "PT", "coordinated", {"mwh": 10}),
        (10, "PT", "mismatch", {"mwh": -4}),
        (11, "FR", "incident", {"mwh": 3}),
        (19, "FR", "security", {"amount": 2400}),
        (20, "PT", "support", {"mwh": 20, "price": 140}),
        (21, "MA", "support_in_kind", {"mwh": 15}),
        (22, "PT", "support_given", {"amount": 900}),
    ):
        example.add("exchanges", hour=hour, border=border, kind=kind, **cells)
    example.add("other", hour=20, unit="RETA01", kind="interruption", mwh=6)
    example.add("other", hour=15, unit="LINK01", kind="link_change", mwh=-8)
    example.add("other", hour=12, unit="WIND01", kind="power_factor", amount=Decimal("-31.40"))


def _add_constraints(example: SettlementBuilder) -> None:
    """Add a plant that is started for the evening in the place of wind, and two constraints in real time."""
    example.add(
        "complex_offers", unit="COMB02", cold_start=9000, hot_start=4000, hourly=600, price=95, intraday_income=0
    )
    for hour in CONSTRAINED_HOURS:
        example.add("constraints", hour=hour, unit="COMB02", phase=1, offer="complex", mwh=CONSTRAINT_MWH["COMB02"])
        example.add(
            "constraints", hour=hour, unit="WIND01", phase=2, offer="simple", mwh=CONSTRAINT_MWH["WIND01"], price=40
        )
    for quarter in range(53, 57):
        example.assign("constraints", quarter, "COMB03", 10, phase="real_time", offer="simple", price=120)
    example.assign("constraints", 40, "PUMP01", -5, phase="real_time", offer="simple", price=15)


def _add_rpas(example: SettlementBuilder) -> None:
    """Add three hours of additional upward reserve, in one of which a plant provides less than it was awarded."""
    for hour in (19, 20, 21):
        example.add("rpas_awards", hour=hour, unit="COMB03", block=1, mw=60, price=9, type="indivisible")
        example.add("rpas_awards", hour=hour, unit="COMB01", block=1, mw=40, price=12, type="divisible")
        example.add("rpas_prices", hour=hour, price=12)
        example.add("rpas_provided", hour=hour, unit="COMB03", mw=45 if hour == 20 else 60)
        example.add("rpas_provided", hour=hour, unit="COMB01", mw=40)
    example.add("rpas_reductions", hour=21, mw=25)


def _add_srad(example: SettlementBuilder) -> None:
    """Add the providers of demand response, one order to them, and what they consumed in every minute."""
    for turn, (unit, mw) in enumerate(SRAD_MW.items(), 1):
        example.add("srad_awards", unit=unit, mw=mw)
        example.add("srad_units", unit=unit, turn=turn, unavailable_mw=35 * turn)
    example.add("srad_hours", first_date="2024-01-01", last_date="2024-12-31", days="mon-fri", start=8, end=24)
    example.add("srad_orders", time=f"{DAY} 19:07:20", mw=30)
    midnight = datetime(DAY.year, DAY.month, DAY.day)
    for unit, usual_mw in (("LOAD01", 12), ("LOAD02", 32), ("LOAD03", 24)):
        for minute in range(24 * 60):
            moment = midnight + timedelta(minutes=minute)
            with_losses = usual_mw - _shed_mw(unit, moment) - example.around(20, 15) / 100
            example.add("telemetry", unit=unit, time=str(moment), mw=rounded(with_losses / (1 + LOSSES["6.1TD"]), 2))


def _shed_mw(unit: str, moment: datetime) -> int:
    """Return how far a provider of SRAD is under its usual consumption.

    The order takes the first two units from 19:23 to 22:00, and LOAD02 sheds too little in its last hour. LOAD03 is
    not called, but consumes less for two hours after 13:00.
    """
    if unit == "LOAD03":
        return 9 if moment.hour in (13, 14) else 0
    if not (19, 23) <= (moment.hour, moment.minute) < (22, 0):
        return 0
    if unit == "LOAD02" and moment.hour == 21:
        return SRAD_MW[unit] - 6
    return SRAD_MW[unit]


def _add_programme_and_meters(example: SettlementBuilder, unit: ExampleUnit, hour: int) -> None:
    """Add a unit's programme for an hour, and readings that follow it and the unit's assignments, but never exactly."""
    final_mwh = unit.programme_mwh
    if hour in CONSTRAINED_HOURS:
        final_mwh += CONSTRAINT_MWH.get(unit.name, 0)
    interrupted_mwh = 6 if unit.name == "RETA01" and hour == 20 else 0
    example.add(
        "programmes",
        hour=hour,
        unit=unit.name,
        mwh=final_mwh,
        pdbf_mwh=unit.programme_mwh,
        it_mwh=interrupted_mwh or None,
    )
    most_error_percent = 2 if unit.name in ("WIND01", "RETA01", "RETA02") else 1
    for quarter in range(4 * hour - 3, 4 * hour + 1):
        error = example.around(0, most_error_percent) / 100
        followed_mwh = Decimal(final_mwh + interrupted_mwh) / 4 * (1 + error)
        mwh = rounded(followed_mwh + example.assigned_mwh[unit.name, quarter], 3)
        if unit.name.startswith("RETA"):  # A retailer's customers are metered by tariff, and without the losses.
            for tariff, losses in LOSSES.items():
                metered_mwh = rounded(mwh / 2 / (1 + losses), 3)
                example.add("consumption", quarter=quarter, unit=unit.name, tariff=tariff, mwh=metered_mwh)
        elif unit.kind not in ("demand", "import", "export", "generic"):
            example.add("measures", quarter=quarter, unit=unit.name, mwh=mwh)
