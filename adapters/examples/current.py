"""A made-up day under P.O. 14.4 of 2025. Its data are complete, so it settles with no warning."""

from datetime import date

from ...models.records import Records
from ...settlement.amounts import ZERO, thousandths
from .files import as_files
from .settlement import DAY_AHEAD, HOURS, QUARTERS, Tables

DAY = date(2025, 9, 10)
SETTINGS = f"date = {DAY}\nwhole_system = true\n\n[srad]\nprice = 56.43\n"
ZONE = "ZONE-A"
UNITS = (  # With the MWh of a quarter's base programme.
    ("HYDR01", "production", "Generator A", 100),
    ("COMB01", "production", "Generator A", 90),
    ("COMB02", "production", "Generator B", 0),
    ("WIND01", "production", "Generator B", 220),
    ("BATT01", "storage", "Generator B", 5),
    ("IMPO01", "import", "Trader A", 45),
    ("LOAD01", "demand", "Retailer A", -3),
    ("RETA01", "demand", "Retailer A", -257),
    ("RETA02", "demand", "Retailer B", -200),
)
STARTED = range(73, 89)


class _Day(Tables):
    def fixed(self) -> None:
        for unit, kind, owner, _ in UNITS:
            zone, losses = ZONE if owner == "Generator A" else None, "0.067" if unit == "LOAD01" else None
            self.add("units", unit=unit, kind=kind, participant=owner, brp=owner, zone=zone, loss_coefficient=losses)
        self.add("units", unit=ZONE, kind="zone", participant="Generator A", brp="Generator A")
        for service in ("band", "srad"):
            self.add("cost_shares", service=service, demand_share="0.95")
        self.add("months", interruptibility=0, demand_mwh=1_300_000, power_factor=-720)
        self.add("srad_awards", unit="LOAD01", mw=10)
        self.add("srad_units", unit="LOAD01", unavailable_mw=40)
        self.add("srad_hours", first_date="2025-01-01", last_date="2025-12-31", days="mon-fri", start=8, end=24)
        for hour in HOURS:
            self.add("day_ahead", hour=hour, price=DAY_AHEAD[hour - 1])
            self.add("voltage", hour=hour, unit="COMB01", kind="obligatory", mvarh=self.around(40, 20))
        self.add("voltage", hour=12, unit="COMB01", kind="obligatory_breach", mvarh=6)
        self.add("secondary_penalties", quarter=33, zone=ZONE, kind="response", direction="up", mwh=2, price=48)

    def balancing(self, quarter: int) -> None:
        pmd, sign = DAY_AHEAD[(quarter - 1) // 4], -1 if 36 < quarter <= 68 else 1
        side, price = "up" if sign > 0 else "down", self.around(pmd + 22 * sign, 6)
        self.add("tertiary_prices", quarter=quarter, direction=side, activation="scheduled", price=price)
        self.assign("tertiary", quarter, "HYDR01", sign * self.around(6, 4), activation="scheduled")
        self.add("rr_prices", quarter=quarter, price=self.around(pmd + 10 * sign, 5))
        self.assign("rr", quarter, "BATT01", sign * self.around(2, 1))
        for way, mwh in ((sign, self.around(3, 2)), (-sign, self.around(1, 1) * (quarter % 3 == 0))):
            self.add("secondary", quarter=quarter, zone=ZONE, mwh=way * mwh, price=self.around(pmd + 25 * way, 6))
            self.assigned["COMB01", quarter] += way * mwh
        self.add("ptr", quarter=quarter, zone=ZONE, mwh=(ramp := self.around(0, 1) / 10))
        self.assigned["COMB01", quarter] += ramp
        self.add(
            "exchanges", quarter=quarter, border="FR", kind="mfrr", mwh=(mwh := sign * self.around(2, 1)), price=price
        )
        self.assigned["FR", quarter] += mwh
        for side in ("up", "down"):
            self.add("band", quarter=quarter, unit=ZONE, direction=side, mw=(mw := self.rng.randint(30, 50)))
            self.add("band_prices", quarter=quarter, direction=side, price=self.around(5, 2))
            self.add(
                "band_offers",
                quarter=quarter,
                zone=ZONE,
                direction=side,
                backup_mw=mw - 10 * (quarter == 5),
                energy_mw=mw,
            )

    def constraints(self) -> None:
        for quarter in STARTED:
            self.add("constraints", quarter=quarter, unit="COMB02", phase=1, offer="simple", mwh=40, price=125)
            self.add("constraints", quarter=quarter, unit="WIND01", phase=2, offer="simple", mwh=-40, price=40)
            self.add("starts", quarter=quarter, unit="COMB02", phase=1, kind="cold", amount=9600, hot_amount=4000)
        for quarter in range(53, 57):
            self.assign("constraints", quarter, "WIND01", -8, phase="real_time", offer="simple", price=-5)

    def meters(self, quarter: int) -> None:
        """The last retailer takes what the others leave, so that the system's energy adds up."""
        rest = self.assigned["FR", quarter]
        for unit, kind, _, base in UNITS:
            final = base + {"COMB02": 40, "WIND01": -40}.get(unit, 0) * (quarter in STARTED)
            border = final if kind == "import" else None
            self.add("programmes", quarter=quarter, unit=unit, mwh=final, pdbf_mwh=base, border_mwh=border)
            error = ZERO if border else final * self.around(0, 1) / 100
            mwh = -rest if unit == UNITS[-1][0] else thousandths(final + error + self.assigned[unit, quarter])
            rest += mwh
            if not border:
                self.add("measures", quarter=quarter, unit=unit, mwh=mwh)
        for minute in range(15 * quarter - 15, 15 * quarter, 5):
            mw = 7 if 600 <= minute < 630 else self.around(1125, 10) / 100
            self.add("telemetry", unit="LOAD01", time=f"{DAY} {minute // 60:02}:{minute % 60:02}", mw=mw)


def example_tables(seed: int = 1) -> dict[str, Records]:
    made = _Day(seed)
    made.fixed()
    made.constraints()
    for quarter in QUARTERS:
        made.balancing(quarter)
        made.meters(quarter)
    return dict(made.tables)


def day() -> dict[str, bytes]:
    return as_files(SETTINGS, "settlement", **example_tables())
