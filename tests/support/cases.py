"""Made-up cases for the tests: written by hand as text, or drawn from a seed.

A table is written with semicolons or new lines between rows, and spaces between cells. "_" is a blank cell, and "d",
"i" and "a" are the block types. So "A 1 30 10 d; B 1 20 14 i" is two SRAD blocks: unit, number, MW, price and type.

The functions named `*_files` and `random_*` return a case's files, as bytes by name, for `load` or `write`.
"""

import random

from escalera.adapters.cases.loading import case_from_files

BLANK = "_"
ABBREVIATIONS = {BLANK: "", "d": "divisible", "i": "indivisible", "a": "all_or_nothing"}
RESERVE_HEADER = "unit period direction block mw price type min_mw link exclusive parent"
KINDS = ("minimum", "link", "exclusive", "parent", "limits")
"""The conditions that `random_reserve` can put on bids."""


def files(settings, **tables):
    """Return a case.toml with the text `settings`, and a CSV file for each table, whose first row is its header.

    >>> files('market = "srad"', offers="unit mw type; A _ d")["offers.csv"]
    b'unit,mw,type\\nA,,divisible\\n'
    """
    case_files = {"case.toml": settings.encode()}
    for name, text in tables.items():
        case_files[f"{name}.csv"] = _csv_text(text).encode()
    return case_files


def _csv_text(table):
    lines = []
    for row in table.replace(";", "\n").splitlines():
        cells = [ABBREVIATIONS.get(cell, cell) for cell in row.split()]
        if cells:
            lines.append(",".join(cells) + "\n")
    return "".join(lines)


def load(case_files):
    """Return the case that these files hold, without writing them to disk."""
    return case_from_files(case_files)


def write(folder, case_files):
    """Write the files in `folder`, which is made if need be, and return the folder."""
    folder.mkdir(exist_ok=True)
    for name, content in case_files.items():
        (folder / name).write_bytes(content)
    return folder


def srad_files(requirement, offers, settings="", header="unit block mw price type", **tables):
    """Return the files of an SRAD auction for `requirement` MW. `header` names the columns of `offers`."""
    return files(f'market = "srad"\nrequirement_mw = {requirement}\n{settings}', offers=f"{header};{offers}", **tables)


def rpas_files(requirement, offers, settings="", header="unit period block mw price type", **tables):
    """Return the files of an RPAS day. `requirement` lists the MW of each period, from period 1."""
    periods = ";".join(f"{period} {mw}" for period, mw in enumerate(requirement, 1))
    return files(
        f'market = "rpas"\n{settings}', offers=f"{header};{offers}", requirement=f"period mw;{periods}", **tables
    )


def reserve_files(requirement, offers, settings="", header=RESERVE_HEADER, **tables):
    """Return the files of a `reserve` auction. A row of `offers` may leave out its last cells.

    `requirement` is rows of period, direction and MW, or the MW of one upward period.
    """
    rows = f"1 up {requirement}" if isinstance(requirement, int) else requirement
    return files(
        f'market = "reserve"\n{settings}',
        offers=f"{header};{offers}",
        requirement=f"period direction mw;{rows}",
        **tables,
    )


def tertiary_files(
    offers,
    activations,
    settings="",
    header="period minute direction mw",
    offer_header="unit period direction block mw price",
    **tables,
):
    """Return the files of a tertiary day. Here `header` names the columns of `activations`."""
    tables |= {"offers": f"{offer_header};{offers}", "activations": f"{header};{activations}"}
    return files(f'market = "tertiary"\n{settings}', **tables)


def srad(*arguments, **keywords):
    """Return the loaded case of `srad_files`."""
    return load(srad_files(*arguments, **keywords))


def rpas(*arguments, **keywords):
    """Return the loaded case of `rpas_files`."""
    return load(rpas_files(*arguments, **keywords))


def reserve(*arguments, **keywords):
    """Return the loaded case of `reserve_files`."""
    return load(reserve_files(*arguments, **keywords))


def tertiary(*arguments, **keywords):
    """Return the loaded case of `tertiary_files`."""
    return load(tertiary_files(*arguments, **keywords))


def awards(result):
    """Return the MW that a clearing awards, by (unit, period, block)."""
    return {(award["unit"], award["period"], award["block"]): award["mw"] for award in result.to_dict()["awards"]}


def random_files(seed, units=4, periods=3, largest=4, prices=4, shuffle=None):
    """Return a small RPAS case, or one time in four an SRAD case, with many ties, limits and series.

    It has up to `periods` periods, blocks of up to `largest` steps, and prices from 0 to `prices`. `shuffle` is a
    second seed, which changes only the order of the offers' rows.
    """
    rng = random.Random(seed)
    rules = {
        "tolerance": rng.choice((0, 0.05, 0.1, 0.3)),
        "stop_at": rng.choice(('"requirement"', '"requirement"', '"floor"')),
        "min_block_mw": 0.1,
    }
    price_cap = f"max_price = {prices - 1}\n" if rng.random() < 0.15 else ""
    unit_numbers = rng.sample(range(1, units + 1), units)
    if rng.random() < 0.25:
        rules["edition"] = rng.choice(('"2022"', '"2023"'))
        rules["max_indivisible_mw"] = largest
        offers = _draw_srad_offers(rng, unit_numbers, largest, prices)
        requirement = rng.randint(0, units * largest)
        market_files = srad_files
        header = "unit offer block mw price type"
        tables = {}
    else:
        rules["min_offer_mw"] = 0.1
        rules["withdraw"] = rng.choice(('"broken"', '"all"'))
        period_count = rng.randint(1, periods)
        offers, limits = _draw_rpas_offers(rng, unit_numbers, period_count, largest, prices)
        requirement = [rng.randint(0, units * largest * 2 // 3) / 10 for _ in range(period_count)]
        market_files = rpas_files
        header = "unit offer period block mw price type"
        tables = {"limits": "unit period max_mw programme_mw;" + ";".join(limits)}
    if shuffle is not None:
        random.Random(shuffle).shuffle(offers)
    settings = price_cap + "[rules]\n" + "".join(f"{key} = {value}\n" for key, value in rules.items())
    return market_files(requirement, ";".join(offers), settings, header, **tables)


def _draw_srad_offers(rng, unit_numbers, largest, prices):
    """Return rows of one or two blocks a unit, at rising prices. A unit's number is also that of its offer."""
    offers = []
    for unit in unit_numbers:
        block_prices = sorted(rng.sample(range(prices + 1), rng.randint(1, 2)))
        for block, price in enumerate(block_prices, 1):
            offers.append(f"U{unit} {unit} {block} {rng.randint(1, largest)} {price} {rng.choice('dii')}")
    return offers


def _draw_rpas_offers(rng, unit_numbers, periods, largest, prices):
    """Return the rows of the offers and of the limits. Units skip some periods, but there is always an offer."""
    offers = []
    limits = []
    limit_chance = rng.choice((0, 0.3, 0.7))
    single_block_chance = rng.choice((0.1, 0.4, 0.8))
    for unit in unit_numbers:
        series = _draw_series_periods(rng, periods)
        for period in range(1, periods + 2):
            if period in series:
                block_types = ["a"]
            elif period > periods or (offers and rng.random() < 0.2):
                continue
            else:
                block_types = [rng.choice("iid")]
            if rng.random() >= single_block_chance:
                block_types += rng.choice((["d"], ["d"], ["d", "d"]))
            block_prices = sorted(rng.randint(0, prices) for _ in block_types)
            for block, (block_type, price) in enumerate(zip(block_types, block_prices, strict=True), 1):
                offers.append(f"U{unit} {unit} {period} {block} {rng.randint(1, largest) / 10} {price} {block_type}")
            if rng.random() < limit_chance:
                limits.append(f"U{unit} {period} {rng.randint(0, 2 * largest) / 10} {rng.randint(0, 1) / 10}")
    return offers, limits


def _draw_series_periods(rng, periods):
    """Return the periods of a unit's series, which half the units lack. A few run past the last required period."""
    first = rng.randint(1, periods)
    if rng.random() >= 0.5:
        return ()
    latest = periods + 1 if rng.random() < 0.1 else periods
    return range(first, rng.randint(first, latest) + 1)


def random_reserve(seed, kinds=KINDS, units=4, periods=2, largest=4, prices=5, most_blocks=4):
    """Return a small `reserve` case of valid offers with these `kinds` of condition, under rules that are drawn too.

    A unit has up to `most_blocks` blocks of up to `largest` MW, at prices from 0 to `prices` in any order.
    """
    rng = random.Random(seed)
    products = _draw_products(rng, periods)
    chances = {}
    for kind in KINDS:
        chance = rng.choice((0.3, 0.7))  # Drawn for every kind, so that `kinds` does not shift these draws.
        chances[kind] = chance if kind in kinds else 0
    offers = []
    limits = []
    for number in range(units):
        unit_products = rng.sample(products, rng.randint(1, len(products)))
        blocks = _draw_reserve_blocks(rng, unit_products, chances, largest, prices, most_blocks)
        offers += [f"U{number} {block}" for block in blocks]
        for product in unit_products:
            if rng.random() < chances["limits"]:
                limits.append(f"U{number} {product} {rng.randint(0, 2 * largest)}")
    most_required = max(2, units * most_blocks * largest // (rng.choice((4, 8)) * len(products)))
    requirement = ";".join(f"{product} {rng.randint(0, most_required)}" for product in products)
    tables = {"limits": "unit period direction max_mw;" + ";".join(limits)} if limits else {}
    return reserve_files(requirement, ";".join(offers), _draw_reserve_rules(rng), **tables)


def _draw_products(rng, periods):
    """Return the products as their two cells, such as "1 up". Every period is bought upward, and some downward too."""
    products = []
    for period in range(1, rng.randint(1, periods) + 1):
        directions = rng.choice((["up"], ["up", "down"]))
        products += [f"{period} {direction}" for direction in directions]
    return products


def _draw_reserve_blocks(rng, products, chances, largest, prices, most_blocks):
    """Return one unit's rows, without the unit's cell.

    To keep them valid, linked blocks are indivisible and share their link's exclusive name, and a parent is an
    earlier block of the same product.
    """

    def draw_exclusive_name():
        return rng.choice("XXY") if rng.random() < chances["exclusive"] else BLANK

    exclusive_by_link = {link: draw_exclusive_name() for link in "KLM"}
    earlier_blocks = {product: [] for product in products}
    rows = []
    for block in rng.sample(range(1, 3 * most_blocks), rng.randint(1, most_blocks)):
        product = rng.choice(products)
        mw = rng.randint(1, largest)
        link = rng.choice("KKLM") if rng.random() < chances["link"] else BLANK
        block_type = rng.choice("ddi") if link == BLANK else "i"
        min_mw = rng.randint(1, mw) if rng.random() < chances["minimum"] else BLANK
        exclusive = draw_exclusive_name() if link == BLANK else exclusive_by_link[link]
        parent = BLANK
        if earlier_blocks[product] and rng.random() < chances["parent"]:
            parent = rng.choice(earlier_blocks[product])
        price = rng.randint(0, prices)
        earlier_blocks[product].append(block)
        rows.append(f"{product} {block} {mw} {price} {block_type} {min_mw} {link} {exclusive} {parent}")
    return rows


def _draw_reserve_rules(rng):
    """Return the [rules] table of case.toml: a floor, an objective, and sometimes a ceiling or payment as bid."""
    lines = ["[rules]", f"tolerance_below = {rng.choice((0, 0, 0.2))}"]
    lines.append(f'objective = "{rng.choice(("bid", "payment"))}"')
    tolerance_above = rng.choice((0, 0.2, 0.5))
    if rng.random() < 0.5:
        lines.append(f"tolerance_above = {tolerance_above}")
    if rng.random() < 0.15:
        lines.append('pricing = "pay_as_bid"')
    return "\n".join(lines)
