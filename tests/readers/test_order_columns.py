"""Finding what each column and row of an order file is, and advice that leads to the right end."""

import re

import pytest
from reading import advised, lines, load, refusal
from reading import in_empty_folder as in_empty_folder

SHOPIFY = (
    "Name,Financial Status,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Id"
    " / #1,paid,2024-03-04 08:00:00 +0100,2,Bolt,bolt,55 / #1,,,0,Nut,nut, / #1,,,1,Pin,pin,"
    " / #2,voided,2024-03-04 08:01:00 +0100,1,Nut,nut,56 / #2,,,1,Pin,pin,"
)


@pytest.mark.parametrize(
    "header",
    ["quantity (units)", "PCS", "Lineitem quantity", "Qty [pcs]", "Menge", "quantity-purchased"],
)
def test_quantity_is_found_under_its_many_headers(header, caplog):
    content = f"order,sku,{header},Qty Returned / A1,bolt,2,0 / A1,nut,1,0 / R1,bolt,-2,0"
    assert lines(load(content + " / A2,washer,0,0")) == "bolt nut"
    assert "1 orders, 2 lines; left out 2 returns" in caplog.text
    assert f"order 'order'; SKU 'sku'; quantity {header!r}; no time column" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Order,Item No,Material / 7,10,a / 7,20,b / 8,10,c / 9,10,d", "a b | c | d"),
        ("Order,Item,Material / 7,000010,55 / 7,000030,66 / 8,000010,77", "55 66 | 77"),
        ("Order,Item,Product Code / 7,1,a / 7,2,b / 8,1,b", "a b | b"),
        ("Order,Item ID,Product ID / 7,501,a / 7,502,b / 8,503,a", "a b | a"),
        ("order_id,order_item_id,product_id / x,1,a / x,2,b / y,1,a", "a b | a"),
        ("order,Product,Variant SKU / 1,boot,b40 / 1,boot,b42", "b40 b42"),
        ("order,sku,Item No / 1,,a / 2,,b", "a | b"),
        ("order,item,product / 1,1,a / 1,2,b / 2,1,a", "1 2 | 1"),
        ("order,item,price / 1,1,9 / 1,2,8 / 2,1,7", "1 2 | 1"),
        ("Order ID,Order No,sku / 9,A,a / 9,A,b / 8,B,a", "a b | a"),
        ("Order,Invoice,sku / 1,A,a / 2,A,b / 3,B,a", "a b | a"),
        ("order,sku,Units / 1,a,EA / 2,b,KG", "a | b"),
        ("Auftragsnummer;Artikelnummer;Menge / 1;a;1,5 / 2;b;0", "a"),
        ("order sku / 1 a / 1 b", "a b"),
        ("order,item 1,item 2 / 1,a,b / 2,c,", "a b | c"),
        ("order,items / 1,\"['a, b', 'c']\" / 2,d;e", "a, b c | d e"),
        ("order,sku / 1.0,7.0 / 1,8.0", "7 8"),
        ("order,sku / 1,7.0 / 1,7.1", "7.0 7.1"),
        ("Order,Item No,Material / 7,10,a / 7,20,b / 8,10,a / 8,20,b", "a b | a b"),
        ("order,sku,Quantity in stock / 1,a,0", "a"),
        ("order,sku,qty / 1,a,2 / 1,b,1 / 1,Total,3 / 2,b,1 / 2,Total,2", "a b | b Total"),
        (SHOPIFY, "bolt pin | nut pin"),
    ],
)
def test_content_decides_between_columns(content, expected):
    assert lines(load(content)) == expected


@pytest.mark.parametrize(
    ("content", "named", "results"),
    [
        (
            "order,Item No,Part No / 1,x,a / 1,y,b / 2,x,c",
            "'Item No'.*'Part No'",
            ["x y | x", "a b | c"],
        ),
        ("order,Item,Code / 1,1,a / 1,2,b / 2,1,c", "'Item'.*'Code'", ["1 2 | 1", "a b | c"]),
        ("order,sku,sku / 1,a,b", "2 .*3 ", ["a", "b"]),
        ("Order,Order #,sku / x,1,a / y,1,b", "'Order'.*'Order #'", ["a | b", "a b"]),
        ("order;style;size / A1;boot;40 / A1;boot;42", "'style'", ["boot 40 boot 42"]),
        (
            "bolt,nut,washer / hinge / nut,latch",
            "no header",
            ["bolt nut washer | hinge | nut latch"],
        ),
        ("Item 1,Item 2 / a,b / c,", "order", ["a b | c"]),
        (
            "order,sku / A1,a / A1, / A2,b / ,c / A3, / A4,NULL",
            "4 bad.*row 3.*row 5.*row 6",
            ["a | b"],
        ),
    ],
)
def test_advice_of_a_refusal_can_be_followed(content, named, results):
    message = refusal(content)
    assert re.search(named, message)
    assert [lines(load(content, **advice)) for advice in advised(message)] == results


@pytest.mark.parametrize(
    ("content", "before", "after"),
    [
        ("order,product,size / 1,boot,40 / 1,boot,42", "boot", "boot 40 boot 42"),
        ("order,StockCode,State / 1,a,Sent / 1,POST,Sent / 2,b,Cancelled", "a POST | b", "a"),
        (SHOPIFY, "bolt pin | nut pin", "bolt pin"),
    ],
)
def test_advice_of_a_notice_can_be_followed(content, before, after, caplog):
    assert lines(load(content)) == before
    (advice,) = advised(caplog.text)
    assert lines(load(content, **advice)) == after


def test_likely_headers_are_listed_however_far_right_they_stand():
    fields = ",".join(f"Note {letter}" for letter in "abcdefghijklmnopqrstuvwxyz")
    assert "'Ware' (bolt)" in refusal(f"order,{fields},Ware / 1,{',' * 26}bolt")
    assert "likeliest are 'Ware'" in refusal(f"order,{fields},Ware / 1", sku_column="Wares")


@pytest.mark.parametrize("top", ["", "Tag,Los,Ware / ", "Export of March / "])
@pytest.mark.parametrize("sku", [3, "3"])
def test_positions_name_columns_with_or_without_a_header(top, sku):
    content = top + "2024-03-04,7,bolt / 2024-03-04,8,nut / 2024-03-04,8,hinge"
    assert lines(load(content, order_column=2, sku_column=sku)) == "bolt | nut hinge"


def test_a_first_row_of_data_is_never_taken_for_the_header():
    content = "2024-03-04,7,bolt / 2024-03-04,8,nut"
    assert "2: '7', 3: 'bolt'" in refusal(content)
    assert "no header" in refusal(content, order_column="7", sku_column="bolt")
    assert lines(load("A1,SKU-1 / A2,SKU-2", order_column=1, sku_column=2)) == "SKU-1 | SKU-2"
    assert lines(load("1,2 / 1,3 / 2,2", order_column=1, sku_column=2)) == "2 3 | 2"
    assert lines(load("0,1 / 7,a / 7,b", order_column="0", sku_column="1")) == "a b"


@pytest.mark.parametrize("columns", ["style+size", "style,size", ["style", "size"], "2+3"])
def test_sku_may_stand_in_two_columns(columns):
    content = "order;style;size / A1;boot;40 / A1;boot;42 / A2;boot;40"
    assert lines(load(content, sku_column=columns)) == "boot 40 boot 42 | boot 40"


@pytest.mark.parametrize(
    ("content", "keywords", "expected"),
    [
        ("whole milk,tea / whole milk / tea,jam,,", {}, "whole milk tea | whole milk | tea jam"),
        ("milk / tea / milk", {}, "milk | tea | milk"),
        ("0 1 2 / 3 4 / 5", {}, "0 1 2 | 3 4 | 5"),
        ("item1,item2 / item3 / item4,item5", {}, "item1 item2 | item3 | item4 item5"),
        ("SKU-1,SKU-2 / SKU-3", {}, "SKU-1 SKU-2 | SKU-3"),
        ("0,1,2 / a,b, / c,,", {}, "a b | c"),
        ("Item(s),Item 1,Item 2 / 2,a,b / 1,c,", {}, "a b | c"),
        ("order,date,first,second / 1,2024-01-01,a,b / 2,2024-01-02,c,", {}, "a b | c"),
        ("T1,a,b / T2,c", {"order_column": 1}, "a b | c"),
        ('"a,b" / c', {}, "a b | c"),
        ('tid,items / 1,"a, b" / 2,c', {}, "a b | c"),
        (",a,b,c / 0,True,False,True / 1,False,True,False", {}, "a c | b"),
        ("a,b,a / c", {"unit_time": 1}, "a*2 b*1 | c*1"),
        ("a / " * 4000 + "b,c,d", {}, "a | " * 4000 + "b c d"),
        ("a,b / " * 4000 + "b,c,d", {}, "a b | " * 4000 + "b c d"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_baskets(content, keywords, expected):
    assert lines(load(content, baskets=True, **keywords)) == expected


@pytest.mark.parametrize(
    "row",
    [
        "Total,,3,",
        ",Total,3,",
        "Grand Total:,,,",
        ",,3,",
        "TOTAL,2 SKUs,3,",
        "A2 Total,,1,",
        ",,3,Summe",
    ],
)
def test_total_rows_are_left_out_with_a_notice(row, caplog):
    assert lines(load(f"order,sku,qty,name / A1,Total,2,x / A2,b,1,y / {row}")) == "Total | b"
    assert "left out 1 total rows" in caplog.text


def test_notes_and_units_are_no_bad_rows_but_a_product_named_total_is():
    content = "order,sku,qty / ,,[pcs] / ---,---,--- / A1,a,1 / (1 rows affected) / Made by: ERP"
    assert lines(load(content)) == "a"
    assert "row 3: the sku is empty" in refusal("order,sku,name / 1,a,x / 2,,Total care / 3,b,y")


ORDERS = (
    "order,StockCode,qty,status,date / 1,a,5,Shipped,2024-02-29 23:00 / 1,POST,1,Shipped,"
    "2024-02-29 23:00 / 2,b,500,CANCELLED,2024-03-01 10:00 / C3,c,1,,2024-03-02 00:00"
)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("status=shipped", "a POST"),
        ("status != 'Cancelled'", "a POST | c"),
        ({"status": ["Shipped", "Cancelled"]}, "a POST | b"),
        ("status in ('shipped', 'x') and sku!=POST,DOT", "a"),
        (["order!=C*", "quantity<100"], "a POST"),
        ("status=;qty>=1", "c"),
        ("date<=2024-03-01", "a POST | b"),
        ("date>2024-03-01", "c"),
        ("time=2024-03", "b | c"),
        ("date>=2024-02-29 23:30", "b | c"),
        (lambda row: int(row["qty"]) > 1, "a | b"),
    ],
)
def test_where_keeps_the_rows_that_meet_it(where, expected, caplog):
    assert lines(load(ORDERS, where=where)) == expected
    assert "rows by where" in caplog.text


def test_where_tells_of_its_mistakes_and_spares_the_rows_that_it_drops(caplog):
    assert "likeliest are 'status'" in refusal(ORDERS, where="statsu=x")
    assert "holds 'Shipped', 'CANCELLED'" in refusal(ORDERS, where="status=sent")
    assert "write it like" in refusal(ORDERS, where="status=a or status=b")
    assert "one number" in refusal(ORDERS, where="date>March")
    assert "orders_file" in refusal(where="a=b")
    assert lines(load(ORDERS + " / 4,,x,fee,", where="status!=fee,canceled")) == "a POST | b | c"
    assert "no row has status=canceled" in caplog.text


@pytest.mark.parametrize(
    ("quantities", "keywords", "units"),
    [
        (["2", "1.200"], {}, [2, 1200]),
        (["1,5", "1.234"], {}, [2, 1234]),
        (["1.5", "1.234"], {}, [2, 2]),
        (["1.5", "1,234"], {}, [2, 1234]),
        (["1.000", "12.000"], {}, [1, 12]),
        (["1 234", "1'234", "1.234.567", "1,23,456"], {}, [1234, 1234, 1234567, 123456]),
        (["2", "1.234"], {"decimal": "comma"}, [2, 1234]),
        (["2", "1.234"], {"decimal": "point"}, [2, 2]),
        (["1.2E+03", "3 pcs", "2.0"], {}, [1200, 3, 2]),
    ],
)
def test_quantities_are_read_by_their_file_s_marks(quantities, keywords, units):
    content = "order;sku;qty" + "".join(f" / {n};a;{text}" for n, text in enumerate(quantities))
    assert load(content, unit_time=1, **keywords).order_pool.units.tolist() == units


def test_units_count_only_when_an_option_needs_them():
    content = "order;sku;qty / 1;a;1.234 / 1;b;2 / 1;b;3"
    assert load(content).order_pool.units is None
    assert "decimal" in refusal(content, unit_time=1)
    priced = content.replace("qty", "qty;price") + ";2,55"
    assert lines(load(priced, bundle_size=10)) == "a*1234 b*5"
    assert "exceeds" in refusal("order,sku,qty / 1,a,1e12", unit_time=1)
