"""Made-up files in the layouts of Red Eléctrica: its settlement listings, e·sios exports, and curves of offers."""

from datetime import UTC, date, timedelta

from escalera.models.days import MADRID, period_start


def framed(kind, rows):
    """Return a listing of these rows, between its kind and time of making and its closing `*`."""
    return "\r\n".join([f"{kind};", "2025;02;10;09;00;00;", *(f"{row};" for row in rows), "*", ""]).encode()


def by_quarter(kind, price, day="15/01/2025", hours=range(1, 25)):
    """Return a listing with a price for each quarter of a day. `price` is one for all, or a function of the hour."""
    rows = []
    for hour in hours:
        hourly_price = price(hour) if callable(price) else price
        rows += [f"{day};{hour};{quarter};{hourly_price}" for quarter in range(1, 5)]
    return framed(kind, rows)


def matrix(kind, price, day="X 15", hours=range(1, 25)):
    """Return a listing with one row for a day, which has this price in the field of each of `hours`."""
    fields = [str(price) if hour in hours else "" for hour in range(1, 26)]
    return framed(kind, [";".join([day, *fields])])


def line(when, unit, segment, mwh, amount, signs="-1;0", repeat=""):
    """Return a row of a statement (reganecu).

    `when` is "date;hour", or "date time;" for a quarter. `signs` are those of the amount and of the MWh, and `repeat`
    says which of the two hours it is when the clocks go back.
    """
    return f"{when};{unit};{mwh};;1;;{amount};;;{segment};3;;C;{signs};X;Q;P;E;R;11;0;{repeat}"


def export(day, indicator, values, minutes=15):
    """Return an e·sios export of an indicator, with one of `values` every so many minutes from the day's start."""
    midnight = period_start(date.fromisoformat(day), 1, 15).astimezone(UTC)
    rows = ["id;name;geoid;geoname;value;datetime"]
    for position, value in enumerate(values):
        moment = (midnight + timedelta(minutes=minutes * position)).astimezone(MADRID)
        rows.append(f"{indicator};Un nombre;8741;Península;{value};{moment.isoformat()}")
    return "\n".join(rows).encode()


DAY = "2025-10-26"
"""The clocks go back on this day, so it has 100 quarters."""
STEPS = [("Subir", "10,5", 100), ("Subir", 20, "50,5"), ("Subir", 30, 100), ("Bajar", 5, 100), ("Bajar", 8, 100)]
"""The direction, price and MW of each step of a quarter's curves."""


def curves(day="26/10/2025", quarters=100):
    """Return a sheet of curves of secondary reserve, with the same `STEPS` in every quarter."""
    rows = [f";;;Dia;{day}", "Cuarto de Hora del dia;Sentido;Precio (€/MW);Indicadores;Potencia ofertada (MW)"]
    for quarter in range(1, quarters + 1):
        rows += [f"{quarter};{direction};{price};;{mw}" for direction, price, mw in STEPS]
    return "\n".join(rows).encode()


def exports(up=(20,) * 100, ids=(632, 633)):
    """Return the exports of `DAY`'s results by file name: 120 MW up at the prices `up`, and 100 MW down at 5 €/MW.

    `ids` are the indicators that give the MW up and down.
    """
    up_mw_id, down_mw_id = ids
    values_by_indicator = {up_mw_id: [120] * 100, down_mw_id: [100] * 100, 2130: up, 634: [5] * 100}
    return {
        f"export{position}.csv": export(DAY, indicator, values)
        for position, (indicator, values) in enumerate(values_by_indicator.items())
    }


CURVES = curves()
RESULTS = exports([20] * 76 + [30] + [20] * 23)
"""Quarter 77 up pays 10 €/MW too much, on 120 MW."""
