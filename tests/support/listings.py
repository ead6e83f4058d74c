"""Made-up files in the layouts of Red Eléctrica."""

from datetime import UTC, date, timedelta

from escalera.models.days import MADRID, period_start


def framed(kind, rows):
    return "\r\n".join([f"{kind};", "2025;02;10;09;00;00;", *(f"{row};" for row in rows), "*", ""]).encode()


def by_quarter(kind, price, day="15/01/2025", hours=range(1, 25)):
    return framed(kind, [f"{day};{h};{q};{price(h) if callable(price) else price}" for h in hours for q in range(1, 5)])


def matrix(kind, price, day="X 15", hours=range(1, 25)):
    return framed(kind, [";".join([day, *(str(price) if hour in hours else "" for hour in range(1, 26))])])


def line(when, unit, segment, mwh, amount, signs="-1;0", repeat=""):
    """`when` is "date;hour", or "date time;"."""
    return f"{when};{unit};{mwh};;1;;{amount};;;{segment};3;;C;{signs};X;Q;P;E;R;11;0;{repeat}"


def export(day, indicator, values, minutes=15):
    start = period_start(date.fromisoformat(day), 1, 15).astimezone(UTC)
    moments = ((start + timedelta(minutes=minutes * at)).astimezone(MADRID) for at in range(len(values)))
    rows = (
        f"{indicator};Un nombre;8741;Península;{one};{at.isoformat()}" for one, at in zip(values, moments, strict=True)
    )
    return "\n".join(["id;name;geoid;geoname;value;datetime", *rows]).encode()
