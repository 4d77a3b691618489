"""What a column can be for, and the headers that usually say so."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

ID = "(id|no|nr|num|number|nummer|code|ref|reference|key|name)"
NUMBER = "(id|no|nr|num|number|nummer|code|ref|reference|key)"
AMOUNT = "(quantity|qty|quantities|qnty)"
# A header with one of these words counts something else than units that are wanted or on hand.
OTHER_AMOUNT = (
    "(?!.*(return|refund|cancel|back|reorder|reserv|allocat|pric|cost|valu|weight|per|min|max|unit"
    "of|uom|discount|open|remain|fulfillable|safety|pack|onorder))"
)
QUANTITIES = (
    "quantity|qty|orderquantity|orderqty|quantityordered|qtyordered",
    "units|pieces",
    f"(line|item|lineitem|product|ordered|sales)?{AMOUNT}(purchased|sold|requested)?|pcs|pce"
    "|units(ordered|sold)|(bestell|auftrags)?menge|anzahl|st(ü|ue)ck(zahl)?|aantal|antal"
    "|quantit[éeà]|qt[eé]|cantidad|quantidade|ilość|数量",
    f"{OTHER_AMOUNT}.*({AMOUNT}|pcs|pieces).*|(unit|piece)?count|(numberof|num|noof)units",
)
RARE_QUANTITIES = "amount|productuomqty|數量|個数|수량|кол(ичест)?во"
# What may stand around a header: a unit in brackets, a table's name, or the path of a field.
DRESSING = re.compile(
    r"[(\[].*[)\]]|^\w+\.(?=\w\w\w)|^(order|invoice)?[ _]?lines?(_ids)?/"
    r"|/(\.?id|(external|database) id|(display )?name|internal reference|default_code)$",
    re.IGNORECASE,
)
NET_OF_RETURNS = re.compile(r"(\(-|\b(less|minus|net of))\s*(refund|return)s?\)?", re.IGNORECASE)
RARE = 100  # the rank of a rare header


class Role(NamedTuple):
    word: str  # in messages
    keyword: str  # that names its column
    # Patterns for a header without case, spaces or punctuation; an earlier one is surer.
    usual: tuple[str, ...] = ()
    rare: str = ""  # a pattern that counts only in a table without a usual header


ORDER = Role(
    "order",
    "order_column",
    (
        "order(id|no|nr|num|number|ref)?",
        "invoice(id|no|number)?",
        f"(sales|customer|web|shop|amazon)?order{ID}?|(so|ord|invoice|inv){NUMBER}|salesdocument"
        f"|auftrag(s?{NUMBER})?|bestellung|bestell{NUMBER}|订单号"
        f"|(n|no|num[eé]ro|id)?(de|do)?(commande|pedido|ordine){NUMBER}?",
        f"(transaction|basket|cart|receipt|bill|ticket|picklist){NUMBER}?|.*order{NUMBER}|tid",
        f"(shipment|delivery|document|doc){NUMBER}",
    ),
    f"po{NUMBER}?|订单编号|訂單(編號|號碼?)|[注受][文注]番号|주문번호|(номер)?заказа?"
    "|(nr|numer)?zamówieni[ae]",
)
SKU = Role(
    "SKU",
    "sku_column",
    (
        "sku(id|no|code)?|stockcode",
        "item(id|no|code|number)|product(id|no|code|number)|article(id|no|number)|part(no|number)",
        "item|product|article|material|ean",
        "(?!.*(count|qty|quantity|desc|pric|type|total|categ)).*sku.*",
        f"(item|product|prod|article|material|part|variant|goods|artikel){NUMBER}|matnr|artnr"
        "|artikel|gtin|upc|asin|isbn|barcode|produit|producto|produto|art[ií]culo|articolo",
        "(lineitem|item|product|article)(name|title|description)|items|products|articles",
    ),
    f"(produkt|produit|producto|produto|prodotto|art[ií]culo){NUMBER}?|contents?|skus?.*list"
    "|(商品|产品|產品)(编码|编号|編號|コード)|货号|品番|상품코드|артикул|товар",
)
QUANTITY = Role(
    "quantity",
    "quantity_column",
    (*QUANTITIES[:3], f"(?!.*(stock|onhand|avail|inventory))({QUANTITIES[3]})"),
    RARE_QUANTITIES,
)
TIME = Role(
    "time",
    "time_column",
    (
        "timestamp|datetime|release|releasetime|createdat",
        "orderdate|ordertime|invoicedate",
        "date|time",
        "(order|invoice|purchase|transaction|sales?|creat(ed?|ion)|placed|released?|ordered)+"
        "(date|time|timestamp|datetime|dt|ts|at|on)(utc|gmt|local|ms)?|created|ordered"
        "|date(created|ordered|oforder|placed)|(timestamp|time|epoch|unixtime)(utc|ms|s|millis)?"
        "|ts|(bestell|auftrags)?datum|uhrzeit|zeit|fecha|timeofday",
    ),
    "(po|order)?(date|time|dateandtime|datetime)",
)
DUE = Role("due time", "due_column")
POD = Role(
    "pod",
    "pod_column",
    (
        "pod(id|no|number)?",
        "rack|rackid|shelf|shelfid",
        f"(pod|rack|shelf){ID}|regal",
        f"(storage|bin|stock)?(slot|location|loc|bin|place){ID}?|lagerplatz|lagerort",
    ),
    f"(pallet|palette|tote|container|lpn|licenseplate|handlingunit){ID}?",
)
STOCK_SKU = SKU._replace(keyword="stock_sku_column")
STOCK_QUANTITY = Role(
    "quantity",
    "stock_quantity_column",
    (
        *QUANTITIES[:3],
        f"({AMOUNT}|units|stock)?(onhand|instock)({AMOUNT}|units)?|stock(level|{AMOUNT})?"
        "|inventory|(lager)?bestand|soh|qoh",
        f"({AMOUNT}|units)?available({AMOUNT}|units)?",
        QUANTITIES[3],
    ),
    f"{RARE_QUANTITIES}|existencias?|estoque|giacenza|voorraad|库存(数量)?|在庫数?|остаток",
)
X = Role("x", "", ("(cell|pod|pos|position|grid|loc|location)?x(cell|pos|coord|coordinate)?",))
Y = Role("y", "", ("(cell|pod|pos|position|grid|loc|location)?y(cell|pos|coord|coordinate)?",))
CELL = Role("cell", "", ("cell|xy|coordinates",))


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


@lru_cache(maxsize=4096)
def rank(role: Role, header: str) -> int | None:
    """How sure it is that this header means the role: 0 is surest, and None is not at all."""
    if len(header) > 100:
        return None
    header = NET_OF_RETURNS.sub("", unicodedata.normalize("NFKC", header))
    names = [key(header)]
    if re.match(OTHER_AMOUNT, key(header)):
        names.append(key(DRESSING.sub("", header)))  # which is less sure
    for index, name in enumerate(names):
        for level, pattern in enumerate(role.usual):
            if re.fullmatch(pattern, name):
                return index * len(role.usual) + level
    return RARE if role.rare and any(re.fullmatch(role.rare, name) for name in names) else None


def series(headers: list[str]) -> dict[str, list[int]]:
    """The positions of headers that count up, such as `SKU 1` and `SKU 2`, by their stem."""
    numbered: dict[str, list[tuple[int, int]]] = {}
    for col, header in enumerate(headers):
        if match := re.fullmatch(r"(\D*)([0-9]{1,5})(\D*)", key(header)):
            numbered.setdefault(match[1] + match[3], []).append((int(match[2]), col))
    return {
        stem: [col for _, col in sorted(found)]
        for stem, found in numbered.items()
        if len(found) > 1
        and min(found)[0] <= 1
        and len(dict(found)) == len(found) == max(found)[0] - min(found)[0] + 1
    }
