"""A made-up day of a small power system, which uses every chapter of P.O. 14.4 of 2023."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

from ...models.records import Records
from ...settlement.amounts import rounded
from .files import as_files

DAY = date(2024, 3, 5)
SETTINGS = f"date = {DAY}\nwhole_system = true\n\n[srad]\nprice = 40.82\n"
HOURS, QUARTERS = range(1, 25), range(1, 97)
DAY_AHEAD = (62, 55, 50, 48, 47, 52, 68, 85, 80, 51, 22, 6, -1, -2, 3, 14, 38, 66, 94, 112, 104, 86, 74, 66)
UNITS = (  # With the MW of its usual programme.
    ("COMB01", "production", "Generator A", 380),
    ("HYDR01", "production", "Generator A", 420),
    ("PUMP01", "pumping", "Generator A", -160),
    ("AUXI01", "auxiliary", "Generator A", -12),
    ("COMB02", "production", "Generator B", 0),
    ("COMB03", "production", "Generator B", 320),
    ("NUCL01", "production", "Generator B", 1000),
    ("WIND01", "production", "Generator C", 900),
    ("BATT01", "storage", "Generator C", 20),
    ("IMPO01", "import", "Trader A", 200),
    ("EXPO01", "export", "Trader A", -120),
    ("GENE01", "generic", "Trader A", 40),
    ("GENE02", "generic", "Trader A", -40),
    ("RETA01", "demand", "Retailer A", -1600),
    ("LOAD01", "demand", "Retailer A", -12),
    ("LOAD02", "demand", "Retailer A", -32),
    ("RETA02", "demand", "Retailer B", -1120),
    ("LOAD03", "demand", "Retailer B", -24),
    ("LINK01", "link", "Retailer B", -100),
)
ZONE, ZONED = "ZONE-A", ("COMB01", "HYDR01")
SRAD_MW = {"LOAD01": 10, "LOAD02": 25, "LOAD03": 20}
LOSSES = {"2.0TD": Decimal("0.167"), "6.1TD": Decimal("0.067")}


class Tables:
    def __init__(self, seed: int) -> None:
        self.rng = Random(seed)
        self.tables: defaultdict[str, Records] = defaultdict(list)
        self.assigned: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)

    def add(self, table: str, **cells: object) -> None:
        self.tables[table].append(cells)

    def around(self, centre: int, spread: int) -> Decimal:
        return Decimal(self.rng.randint(100 * (centre - spread), 100 * (centre + spread))).scaleb(-2)

    def assign(self, table: str, quarter: int, unit: str, mwh: Decimal | int, **cells: object) -> None:
        self.add(table, quarter=quarter, unit=unit, mwh=mwh, **cells)
        self.assigned[unit, quarter] += mwh


class _Day(Tables):
    def units(self) -> None:
        for unit, kind, owner, _ in UNITS:
            zone, tariff = ZONE if unit in ZONED else None, "6.1TD" if unit in SRAD_MW else None
            losses = Decimal("0.016") if kind == "export" else None
            cells = {"brp": owner, "zone": zone, "tariff": tariff, "loss_coefficient": losses}
            self.add("units", unit=unit, kind=kind, participant=owner, **cells)
        self.add("units", unit=ZONE, kind="zone", participant="Generator A", brp="Generator A")
        for tariff, coefficient in LOSSES.items():
            self.add("losses", tariff=tariff, coefficient=coefficient)
        for hour in HOURS:
            self.add("day_ahead", hour=hour, price=DAY_AHEAD[hour - 1])
            self.add("loss_adjustments", hour=hour, k=self.around(100, 5).scaleb(-2))
        for service, share in (("band", "0.8"), ("srad", "0.8"), ("rpas", "0.5")):
            self.add("cost_shares", service=service, demand_share=share)
        self.add("months", date=f"{DAY:%Y-%m}", interruptibility=90_000, demand_mwh=2_000_000)

    def balancing(self, quarter: int) -> None:
        pmd, sign = DAY_AHEAD[(quarter - 1) // 4], -1 if 36 < quarter <= 68 or quarter <= 16 else 1
        for side, margin in (("up", 25), ("down", -20)):
            price = self.around(pmd + margin, 6)
            self.add("tertiary_prices", quarter=quarter, direction=side, activation="scheduled", price=price)
            exhausted = "yes" if quarter == 80 and side == "up" else None
            self.add("secondary_prices", quarter=quarter, direction=side, price=price + 2, exhausted=exhausted)
        safeguard = self.around(pmd, 5) if quarter == 30 else None
        self.add("rr_prices", quarter=quarter, price=self.around(pmd + 12 * sign, 6), regulator_price=safeguard)
        self.assign("tertiary", quarter, "HYDR01", sign * self.around(8, 6), activation="scheduled")
        self.assign("rr", quarter, "COMB03" if sign > 0 else "WIND01", sign * self.around(6, 4))
        secondary = self.around(0, 5) if 24 < quarter <= 84 else sign * self.around(3, 2)
        self.add("secondary", quarter=quarter, zone=ZONE, mwh=secondary)
        self.assigned["COMB01", quarter] += secondary
        self.add("exchanges", quarter=quarter, border="FR", kind="rr", mwh=sign * self.around(3, 2))
        self.add("exchanges", quarter=quarter, border="FR", kind="netting", mwh=self.around(0, 2), price=pmd)
        self.add("band", quarter=quarter, unit="HYDR01", mw=self.rng.randint(70, 110))
        self.add("band_prices", quarter=quarter, price=self.around(6, 2))

    def events(self) -> None:
        self.add("tertiary_prices", quarter=78, direction="up", activation="direct_q0", price=151)
        self.assign("tertiary", 78, "BATT01", 2, activation="direct_q0")
        self.assign("tertiary", 79, "BATT01", 5, activation="direct_q1")
        self.assign("tertiary", 80, "COMB03", 9, activation="exceptional")
        self.assign("rr", 82, "BATT01", 4, flow_control="yes", price=160)
        self.add("band", quarter=80, unit="COMB01", mw=20, exceptional="yes")
        self.add("regulation", quarter=33, zone=ZONE, trcp=225, toff=15, ka="0.3", rnts=150, rntb=120)
        self.add("regulation", quarter=34, zone=ZONE, trcp=225, rrsp=900, rrbp=450, rrsn=-225, rrbn=0)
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
            self.add("exchanges", hour=hour, border=border, kind=kind, **cells)
        self.add("other", hour=20, unit="RETA01", kind="interruption", mwh=6)
        self.add("other", hour=15, unit="LINK01", kind="link_change", mwh=-8)
        self.add("other", hour=12, unit="WIND01", kind="power_factor", amount=Decimal("-31.40"))

    def constraints(self) -> None:
        terms = {"cold_start": 9000, "hot_start": 4000, "hourly": 600, "price": 95, "intraday_income": 0}
        self.add("complex_offers", unit="COMB02", **terms)
        for hour in range(18, 23):
            self.add("constraints", hour=hour, unit="COMB02", phase=1, offer="complex", mwh=160)
            self.add("constraints", hour=hour, unit="WIND01", phase=2, offer="simple", mwh=-160, price=40)
        for quarter in range(53, 57):
            self.assign("constraints", quarter, "COMB03", 10, phase="real_time", offer="simple", price=120)
        self.assign("constraints", 40, "PUMP01", -5, phase="real_time", offer="simple", price=15)

    def reserves(self) -> None:
        for hour in (19, 20, 21):
            self.add("rpas_awards", hour=hour, unit="COMB03", block=1, mw=60, price=9, type="indivisible")
            self.add("rpas_awards", hour=hour, unit="COMB01", block=1, mw=40, price=12, type="divisible")
            self.add("rpas_prices", hour=hour, price=12)
            self.add("rpas_provided", hour=hour, unit="COMB03", mw=45 if hour == 20 else 60)
            self.add("rpas_provided", hour=hour, unit="COMB01", mw=40)
        self.add("rpas_reductions", hour=21, mw=25)
        for turn, (unit, mw) in enumerate(SRAD_MW.items(), 1):
            self.add("srad_awards", unit=unit, mw=mw)
            self.add("srad_units", unit=unit, turn=turn, unavailable_mw=35 * turn)
        self.add("srad_hours", first_date="2024-01-01", last_date="2024-12-31", days="mon-fri", start=8, end=24)
        self.add("srad_orders", time=f"{DAY} 19:07:20", mw=30)
        # The order takes the first two units from 19:23 to 22:00, and LOAD02 sheds too little in its last hour.
        for unit, mw in (("LOAD01", 12), ("LOAD02", 32), ("LOAD03", 24)):
            for minute in range(24 * 60):
                shed = SRAD_MW[unit] if unit != "LOAD03" and 19 * 60 + 23 <= minute < 22 * 60 else 0
                shed -= 6 * (unit == "LOAD02" and minute // 60 == 21)
                shed += 9 * (unit == "LOAD03" and minute // 60 in (13, 14))
                power = rounded((mw - shed - self.around(20, 15) / 100) / (1 + LOSSES["6.1TD"]), 2)
                time = datetime(DAY.year, DAY.month, DAY.day) + timedelta(minutes=minute)
                self.add("telemetry", unit=unit, time=str(time), mw=power)

    def meters(self) -> None:
        """A unit follows its programme and its assignments, but never exactly."""
        for unit, kind, _, mw in UNITS:
            for hour in HOURS:
                moved = (160 if unit == "COMB02" else -160 if unit == "WIND01" else 0) * (18 <= hour <= 22)
                cut = 6 * (unit == "RETA01" and hour == 20)
                self.add("programmes", hour=hour, unit=unit, mwh=mw + moved, pdbf_mwh=mw, it_mwh=cut or None)
                for quarter in range(4 * hour - 3, 4 * hour + 1):
                    error = self.around(0, 2 if unit in ("WIND01", "RETA01", "RETA02") else 1) / 100
                    mwh = rounded(Decimal(mw + moved + cut) / 4 * (1 + error) + self.assigned[unit, quarter], 3)
                    if unit.startswith("RETA"):
                        for tariff, losses in LOSSES.items():
                            part = rounded(mwh / 2 / (1 + losses), 3)
                            self.add("consumption", quarter=quarter, unit=unit, tariff=tariff, mwh=part)
                    elif kind not in ("demand", "import", "export", "generic"):
                        self.add("measures", quarter=quarter, unit=unit, mwh=mwh)


def example_tables(seed: int = 1) -> dict[str, Records]:
    day = _Day(seed)
    day.units()
    for quarter in QUARTERS:
        day.balancing(quarter)
    for part in (day.events, day.constraints, day.reserves, day.meters):
        part()
    return dict(day.tables)


def day() -> dict[str, bytes]:
    return as_files(SETTINGS, "settlement", **example_tables())
