"""Made-up cases for the tests: written by hand as text, or drawn from a seed."""

import random

from escalera.adapters.cases.loading import case_from_files

TYPES = {"d": "divisible", "i": "indivisible", "a": "all_or_nothing"}


def files(settings, **tables):
    """Rows are separated by semicolons or lines, and cells by spaces; "_" is a blank cell."""
    made = {"case.toml": settings.encode()}
    for name, text in tables.items():
        rows = [row.split() for row in text.replace(";", "\n").splitlines() if row.strip()]
        lines = [",".join("" if cell == "_" else TYPES.get(cell, cell) for cell in row) for row in rows]
        made[f"{name}.csv"] = "\n".join([*lines, ""]).encode()
    return made


def load(made):
    return case_from_files(made)


def write(folder, made):
    folder.mkdir(exist_ok=True)
    for name, data in made.items():
        (folder / name).write_bytes(data)
    return folder


def srad_files(requirement, offers, settings="", header="unit block mw price type", **tables):
    return files(f'market = "srad"\nrequirement_mw = {requirement}\n{settings}', offers=f"{header};{offers}", **tables)


def rpas_files(requirement, offers, settings="", header="unit period block mw price type", **tables):
    periods = ";".join(f"{period} {mw}" for period, mw in enumerate(requirement, 1))
    return files(
        f'market = "rpas"\n{settings}', offers=f"{header};{offers}", requirement=f"period mw;{periods}", **tables
    )


def tertiary_files(
    offers,
    activations,
    settings="",
    header="period minute direction mw",
    offer_header="unit period direction block mw price",
    **tables,
):
    tables |= {"offers": f"{offer_header};{offers}", "activations": f"{header};{activations}"}
    return files(f'market = "tertiary"\n{settings}', **tables)


def tertiary(*arguments, **keywords):
    return load(tertiary_files(*arguments, **keywords))


def srad(*arguments, **keywords):
    return load(srad_files(*arguments, **keywords))


def rpas(*arguments, **keywords):
    return load(rpas_files(*arguments, **keywords))


def awards(result):
    return {(a["unit"], a["period"], a["block"]): a["mw"] for a in result.to_dict()["awards"]}


def random_files(seed, units=4, periods=3, largest=4, prices=4, shuffle=None):
    """A case thick with ties, limits and series. Sizes go up to `largest` steps."""
    rng = random.Random(seed)
    rules = {
        "tolerance": rng.choice((0, 0.05, 0.1, 0.3)),
        "stop_at": f'"{rng.choice(("requirement", "requirement", "floor"))}"',
        "min_block_mw": 0.1,
    }
    cap = f"max_price = {prices - 1}\n" if rng.random() < 0.15 else ""
    arrivals = rng.sample(range(1, units + 1), units)
    if rng.random() < 0.25:
        rules["edition"] = f'"{rng.choice(("2022", "2023"))}"'
        rules["max_indivisible_mw"] = largest
        rows = [
            f"U{unit} {unit} {block} {rng.randint(1, largest)} {price} {rng.choice('dii')}"
            for unit in arrivals
            for block, price in enumerate(sorted(rng.sample(range(prices + 1), rng.randint(1, 2))), 1)
        ]
        make, requirement, tables = srad_files, rng.randint(0, units * largest), {}
        header = "unit offer block mw price type"
    else:
        rules |= {"min_offer_mw": 0.1, "withdraw": f'"{rng.choice(("broken", "all"))}"'}
        periods = rng.randint(1, periods)
        rows, limits = _random_rpas(rng, arrivals, periods, largest, prices)
        requirement = [rng.randint(0, units * largest * 2 // 3) / 10 for _ in range(periods)]
        make, tables = rpas_files, {"limits": "unit period max_mw programme_mw;" + ";".join(limits)}
        header = "unit offer period block mw price type"
    if shuffle is not None:
        random.Random(shuffle).shuffle(rows)
    settings = cap + "[rules]\n" + "".join(f"{key} = {value}\n" for key, value in rules.items())
    return make(requirement, ";".join(rows), settings, header, **tables)


def _random_rpas(rng, arrivals, periods, largest, prices):
    rows, limits = [], []
    limited, lumpy = rng.choice((0, 0.3, 0.7)), rng.choice((0.1, 0.4, 0.8))
    for unit in arrivals:
        first = rng.randint(1, periods)
        series = range(first, rng.randint(first, periods + (rng.random() < 0.1)) + 1) if rng.random() < 0.5 else ()
        for period in range(1, periods + 2):
            if period not in series and (period > periods or (rows and rng.random() < 0.2)):
                continue
            kinds = "a" if period in series else rng.choice("iid")
            kinds += "" if rng.random() < lumpy else rng.choice(("d", "d", "dd"))
            asked = sorted(rng.randint(0, prices) for _ in kinds)
            for block, (kind, price) in enumerate(zip(kinds, asked, strict=True), 1):
                rows.append(f"U{unit} {unit} {period} {block} {rng.randint(1, largest) / 10} {price} {kind}")
            if rng.random() < limited:
                limits.append(f"U{unit} {period} {rng.randint(0, 2 * largest) / 10} {rng.randint(0, 1) / 10}")
    return rows, limits


RESERVE_HEADER = "unit period direction block mw price type min_mw link exclusive parent"
KINDS = ("minimum", "link", "exclusive", "parent", "limits")


def reserve_files(requirement, offers, settings="", header=RESERVE_HEADER, **tables):
    """`requirement` is rows of period, direction and MW, or the MW of one upward period. Offers may end early."""
    rows = f"1 up {requirement}" if isinstance(requirement, int) else requirement
    return files(
        f'market = "reserve"\n{settings}',
        offers=f"{header};{offers}",
        requirement=f"period direction mw;{rows}",
        **tables,
    )


def reserve(*arguments, **keywords):
    return load(reserve_files(*arguments, **keywords))


def random_reserve(seed, kinds=KINDS, units=4, periods=2, largest=4, prices=5, most_blocks=4):
    """Valid offers with these kinds of bid, in any order of price, under rules drawn too."""
    rng = random.Random(seed)
    products = [(t, way) for t in range(1, rng.randint(1, periods) + 1) for way in ("up", "down")[: rng.randint(1, 2)]]
    chance = {kind: rng.choice((0.3, 0.7)) * (kind in kinds) for kind in KINDS}
    rows, limits = [], []
    for unit in range(units):
        own = rng.sample(products, rng.randint(1, len(products)))
        names = {link: rng.choice("XXY") if rng.random() < chance["exclusive"] else "_" for link in "KLM"}
        numbers = {product: [] for product in own}
        for block in rng.sample(range(1, 3 * most_blocks), rng.randint(1, most_blocks)):
            product, mw = rng.choice(own), rng.randint(1, largest)
            link = rng.choice("KKLM") if rng.random() < chance["link"] else "_"
            kind = "i" if link != "_" else rng.choice("ddi")
            least = rng.randint(1, mw) if rng.random() < chance["minimum"] else "_"
            name = names[link] if link != "_" else rng.choice("XXY") if rng.random() < chance["exclusive"] else "_"
            parent = rng.choice(numbers[product]) if numbers[product] and rng.random() < chance["parent"] else "_"
            numbers[product].append(block)
            terms = f"{mw} {rng.randint(0, prices)} {kind} {least} {link} {name} {parent}"
            rows.append(f"U{unit} {product[0]} {product[1]} {block} {terms}")
        limits += [f"U{unit} {t} {w} {rng.randint(0, 2 * largest)}" for t, w in own if rng.random() < chance["limits"]]
    most = max(2, units * most_blocks * largest // (rng.choice((4, 8)) * len(products)))
    requirement = ";".join(f"{t} {way} {rng.randint(0, most)}" for t, way in products)
    rules = [f"tolerance_below = {rng.choice((0, 0, 0.2))}", f'objective = "{rng.choice(("bid", "payment"))}"']
    rules += [f"tolerance_above = {rng.choice((0, 0.2, 0.5))}"] * (rng.random() < 0.5)
    rules += ['pricing = "pay_as_bid"'] * (rng.random() < 0.15)
    tables = {"limits": "unit period direction max_mw;" + ";".join(limits)} if limits else {}
    return reserve_files(requirement, ";".join(rows), "[rules]\n" + "\n".join(rules), **tables)
