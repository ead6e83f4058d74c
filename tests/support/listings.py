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


DAY = "2025-10-26"
STEPS = [("Subir", "10,5", 100), ("Subir", 20, "50,5"), ("Subir", 30, 100), ("Bajar", 5, 100), ("Bajar", 8, 100)]


def curves(day="26/10/2025", quarters=100):
    head = [f";;;Dia;{day}", "Cuarto de Hora del dia;Sentido;Precio (€/MW);Indicadores;Potencia ofertada (MW)"]
    return "\n".join(
        [*head, *(f"{q};{side};{price};;{mw}" for q in range(1, quarters + 1) for side, price, mw in STEPS)]
    ).encode()


def exports(up=(20,) * 100, ids=(632, 633)):
    values = {ids[0]: [120] * 100, ids[1]: [100] * 100, 2130: up, 634: [5] * 100}
    return {f"export{at}.csv": export(DAY, *one) for at, one in enumerate(values.items())}


CURVES, RESULTS = curves(), exports([20] * 76 + [30] + [20] * 23)
"""Quarter 77 up pays 10 €/MW too much, on 120 MW."""
