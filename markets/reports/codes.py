"""What the reports' codes mean. Each rule takes the text of a few fields, blank where there is none."""

import re

from markets.tables import index_name
from markets.tables.cells.market_names import quoted_as
from markets.tables.cells.product_codes import NOT_A_RATE, uncovered_in_cfi
from markets.tables.cells.words import choice_of, flag_of
from markets.tables.schema import LEG_DAY_COUNTS, LEG_PERIODS, Column

_CLASSES = {
    "INTR": "interest rate",
    "CRDT": "credit",
    "CURR": "currency",
    "EQUI": "equity",
    "COMM": "commodity",
}
_CONTRACTS = {
    "SWAP": "swap",
    "FORW": "forward",
    "OPTN": "option",
    "SWPT": "swaption",
    "FUTR": "future",
    "FRAS": "forward rate agreement",
    "CFDS": "contract for difference",
    "SPDB": "spread bet",
}
# The codes in use before 2024, and plain words.
_SAME_CLASS = {"IR": "INTR", "CR": "CRDT", "CU": "CURR", "FX": "CURR", "EQ": "EQUI", "CO": "COMM"} | {
    name.upper(): code for code, name in _CLASSES.items()
}
_SAME_CONTRACT = {"SW": "SWAP", "FW": "FORW", "OP": "OPTN", "ST": "SWPT", "FU": "FUTR", "FR": "FRAS"} | {
    name.upper(): code for code, name in _CONTRACTS.items()
}
_TABLES = {("INTR", "SWAP"): "swaps", ("CRDT", "SWAP"): "cds", ("CURR", "FORW"): "fx_forwards"}
# ISO 10962: a CFI code's first letter is the contract, its second the asset class, and the rest its terms.
_CFI_CONTRACTS = {"S": "SWAP", "J": "FORW", "H": "OPTN", "O": "OPTN", "F": "FUTR"}
_CFI_CLASSES = {"R": "INTR", "C": "CRDT", "F": "CURR", "E": "EQUI", "T": "COMM"}
WITH_AN_OPTION = "contract with an option in it"
_BREAK_CLAUSES = ("", "OPET", "MDET")
_PAYS = ("MAKE", "PAYER", "PAY", "PAYS", "P")
_RECEIVES = ("TAKE", "RECEIVER", "RECEIVE", "RECEIVES", "REC", "R")
_SIDES = {"BYER": 1, "BUYER": 1, "BUY": 1, "B": 1, "SLLR": -1, "SELLER": -1, "SELL": -1, "S": -1}
_MONTHS_IN = {"MNTH": 1, "QURT": 3, "MIAN": 6, "YEAR": 12}
_SAME_UNIT = {"M": "MNTH", "MONTH": "MNTH", "Y": "YEAR", "W": "WEEK", "D": "DAIL", "DAY": "DAIL", "T": "EXPI"}
_DAY_COUNT = Column("day_count", "text", choices=LEG_DAY_COUNTS)
_NEAREST_DAY_COUNT = {
    **dict.fromkeys(("A006", "A010", "A015"), "ACT/ACT"),
    **dict.fromkeys(("A009", "A014"), "ACT/365"),
    **dict.fromkeys(("A012", "A013"), "30E/360"),
}
_BENCHMARKS = {
    "ESTR": "ESTR|ESTER\\b|EUROSTR|EURO SHORT.TERM",
    "SONIA": "SONIA|^SONA$|STERLING OVERNIGHT",
    "SOFR": "SOFR|SECURED OVERNIGHT",
    "TONA": "TONA\\b|TONAR|^BJUO$|TOKYO OVERNIGHT",
    "SARON": "SARON|^SARO$|SWISS AVERAGE RATE",
    "EURIBOR": "EURIBOR|^EURI$|EURO INTERBANK",
}
ENDINGS = {
    "TERM": "terminated",
    "COMP": "compressed",
    "POSC": "included in a position",
    "EROR": "cancelled as an error",
    "PRTO": "moved to another repository",
}
"""The action types after which a record holds no open trade."""
_SAME_ACTION = {
    **dict.fromkeys(("TERMINATE", "TERMINATED", "TERMINATION", "EARLY TERMINATION", "ETRM", "C"), "TERM"),
    **dict.fromkeys(("ERROR", "CANCEL", "CANCELLED", "E"), "EROR"),
    **dict.fromkeys(("POSITION COMPONENT", "P"), "POSC"),
    **dict.fromkeys(("COMPRESSION", "Z"), "COMP"),
    **dict.fromkeys(("NEW", "N"), "NEWT"),
    **dict.fromkeys(("MODIFY", "M"), "MODI"),
    **dict.fromkeys(("CORRECT", "CORRECTION", "R"), "CORR"),
    **dict.fromkeys(("VALUATION", "VALUATION UPDATE", "V"), "VALU"),
    "REVIVE": "REVI",
    "MARGIN UPDATE": "MARU",
}
OPEN_ACTIONS = ("", "NEWT", "MODI", "CORR", "REVI", "VALU", "MARU", "OTHR")


def action(text: str) -> str:
    return _SAME_ACTION.get(text, text)


def _product(asset_class: str, contract: str, cfi: str) -> tuple[str, str]:
    return (
        _SAME_CLASS.get(asset_class, asset_class) or _CFI_CLASSES.get(cfi[1:2], ""),
        _SAME_CONTRACT.get(contract, contract) or _CFI_CONTRACTS.get(cfi[:1], ""),
    )


def table(asset_class: str, contract: str, cfi: str) -> str:
    """The table for this kind of product, if there is one."""
    return _TABLES.get(_product(asset_class, contract, cfi), "")


def uncovered_product(asset_class: str, contract: str, cfi: str, option: str) -> str:
    """The name of a product that no table holds, or a blank.

    >>> uncovered_product("CURR", "SWAP", "", ""), uncovered_product("INTR", "SWAP", "SRCCSP", "")
    ('FX or cross-currency swap', '')
    """
    asset_class, contract = product = _product(asset_class, contract, cfi)
    if product == ("CURR", "SWAP"):
        return "FX or cross-currency swap"
    if product not in _TABLES:
        name = f"{_CLASSES.get(asset_class, '')} {_CONTRACTS.get(contract, 'contract of another type')}"
        return name.strip() if asset_class in _CLASSES else f"{name.strip()} in another asset class"
    if option not in _BREAK_CLAUSES:
        return WITH_AN_OPTION
    return uncovered_in_cfi(cfi)


def pays_first_leg(first: str, second: str) -> float:
    """1 if the reporter pays leg 1, and -1 if it receives it. 0 if that is not said, or said both ways."""
    one, two = ((text in _PAYS) - (text in _RECEIVES) for text in (first, second))
    return 0 if one == two else one or -two


def buys(side: str) -> float:
    """1 for a buyer, -1 for a seller, and otherwise 0."""
    return _SIDES.get(side, 0)


def sign(text: str) -> float:
    """ISO 20022 writes an amount without its sign, and then ``false`` if it is negative."""
    return -1 if text == "-" or flag_of(text) is False else 1


def period(unit: str, multiplier: str) -> str:
    """A period as ``6M``, ``1D`` or ``2W``, or else the code that was given, such as ``EXPI``.

    >>> period("YEAR", ""), period("QURT", "2"), period("6M", ""), period("EXPI", "1")
    ('12M', '6M', '6M', 'EXPI')
    """
    if joined := re.fullmatch(r"P?(\d+) ?([A-Z]+)", unit):
        multiplier, unit = joined.groups()
    unit = _SAME_UNIT.get(unit.removesuffix("S"), unit.removesuffix("S"))
    number = int(multiplier) if multiplier.isdecimal() else 1
    if unit in _MONTHS_IN:
        return f"{number * _MONTHS_IN[unit]}M"
    return f"{number}{unit[0]}" if unit in ("DAIL", "WEEK") else unit


def frequency(period: str) -> str:
    """The tables' word for a period between payments, or a blank if they have none."""
    return next((name for name, months in LEG_PERIODS.items() if period == f"{months}M"), "")


def day_count(code: str) -> str:
    """The tables' day count for a code, or the nearest one, or a blank."""
    return choice_of(code, _DAY_COUNT) or _NEAREST_DAY_COUNT.get(code, "") if code else ""


def is_approximate_day_count(code: str) -> bool:
    return code in _NEAREST_DAY_COUNT


def _benchmark(text: str) -> str:
    said = text.replace("€", "E")
    return next((name for name, pattern in _BENCHMARKS.items() if re.search(pattern, said)), "")


def not_a_rate(code: str, name: str) -> str:
    """The product, if its floating leg follows something other than a money market rate."""
    return next(
        (kind for kind, said in NOT_A_RATE.items() if re.search(said, code) or re.search(said, name)), ""
    )


def indices_differ(code: str, name: str) -> bool:
    return len({_benchmark(code), _benchmark(name)} - {""}) > 1


def index(code: str, name: str, isin: str, tenor: str, resets: str, pays: str) -> str:
    """A floating leg's index. Where a term rate's tenor is not given, it is the time between its resets.

    >>> index("SONA", "", "", "1D", "", ""), index("", "EUR-EURIBOR-REUTERS", "", "", "6M", "6M")
    ('SONIA', 'EURIBOR6M')
    >>> index("SOFR", "CME TERM SOFR", "", "3M", "", ""), index("WIBO", "", "", "6M", "", "")
    ('TERMSOFR3M', 'WIBO6M')
    """
    code = "" if code == "OTHR" else code
    said = code or name
    if not said:
        return isin
    family = _benchmark(said) or _benchmark(index_name(said))
    in_name = re.search(r"(\d+)([DWMY])$", index_name(name or code)) or re.search(r"(\d+)([DWMY])$", code)
    tenor = tenor if tenor[:1].isdecimal() else period(in_name[2], in_name[1]) if in_name else ""
    if family and family != "EURIBOR":
        is_term_rate = re.search(r"(?<!SHORT.)TERM", f"{code} {name}")
        return f"TERM{family}{tenor or resets or pays}" if is_term_rate else family
    if family:
        return family + (tenor or next((each for each in (resets, pays) if each.endswith("M")), ""))
    return re.sub(r"\d+[DWMY]$", "", index_name(said)) + ("" if tenor == "1D" else tenor)


def reference(entity: str, index: str, underlying: str, series: str, version: str, seniority: str) -> str:
    """The name on which a CDS is written. Each series and version of an index is a name of its own.

    >>> reference("", "iTraxx Europe", "", "38", "2", ""), reference("IT", "", "XS01", "", "", "SNDB")
    ('iTraxx Europe S38 V2', 'IT')
    """
    if index and (series or not entity):
        if series and not re.search(rf"(?<!\d){re.escape(series)}(?!\d)", index):
            index += f" S{series}"
        is_later = version not in ("", "0", "1") and not re.search(r"V(ERSION)?\W?\d", index.upper())
        return f"{index} V{version}" if is_later else index
    name = entity or underlying
    return f"{name} SUB" if name and seniority == "SBOD" and not series else name


def pair(first: str, second: str) -> str:
    """Two currencies in the order in which the market quotes them.

    >>> pair("USD", "EUR"), pair("JPY", "SEK")
    ('EURUSD', 'SEKJPY')
    """

    is_pair = first != second and is_currency(first) and is_currency(second)
    return quoted_as(first, second) if is_pair else ""


def is_currency(code: str) -> bool:
    return bool(re.fullmatch("[A-Z]{3}", code))
