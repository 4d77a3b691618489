"""Exports of shops and warehouse systems: each is read right, or says what it left unread."""

import random

import pytest
from reading import advised, lines, load, pods, refusal
from reading import in_empty_folder as in_empty_folder


def units(content, **keywords):
    return lines(load(content, unit_time=2, **keywords))


def held(content, orders=None, **keywords):
    return sorted(pods(load(orders, content, bundle_size=20, **keywords)).values())


@pytest.mark.parametrize(
    "content",
    [
        "order_id,sku,amount / 1,a,6 / 1,b,12 / 2,a,53",
        "Order Number,SKU,Quantity (- Refund) / 1,a,6 / 1,b,12 / 2,a,53 / 3,b,0",
        "order_id,sku,amount / 1,a,6.0 / 1,b,12.0 / 2,a,53.0",
        "order,Item No,Article,Qty / 1,10.0,a,6.0 / 1,20.0,b,12.0 / 2,10.0,a,53.0",
        "Item;Name;;Order;Code SKU;Qty / ;;;;;pcs / x;Cup;;1;a;6 / y;Pan;;1;b;12 / ;;;2;a;53",
        "order,sku,Qty less returns / 1,a,6 / 1,b,12 / 2,a,53",
        "PO Number,SKU,Quantity / 1,a,6 / 1,b,12 / 2,a,53",
        "PO Number,Order No (ERP),SKU,Qty / x,1,a,6 / x,1,b,12 / x,2,a,53",
        "BestellID;KundenID;ProduktID;Menge / 1;21;a;6 / 1;21;b;12 / 2;9;a;53",
        "id,order_id/id,product_id/id,product_uom_qty / k,1,a,6 / l,1,b,12 / m,2,a,53",
        "Order Ref,Shop,Order Lines/Product,Order Lines/Quantity / 1,X,a,6 / ,,b,12 / 2,Y,a,53",
        "order,sku,qty / 1,a,6 / ,b,12 / 2,a,53 / ,Total,71",
        'order,items / 1,"a:6, b:12" / 2,a:53',
        "order,items / 1,6 x a; 12 x b / 2,53 x a",
        "order,sku,qty / 1,\"['a' 'b']\",[ 6 12] / 2,['a'],[53]",
        "order,skus,quantities / 1,a|b,6|12 / 2,a,53",
        "order;sku / 1;{'a': 6, 'b': 12} / 2;{'a': 53}",
        "order;sku / 1;[('a', 6), ('b', 12)] / 2;[('a', 53)]",
        'order;items / 1;[{"qty":6,"sku":"a"}, {"qty":12,"sku":"b"}] / 2;{"sku":"a","qty":53}',
        "Product;Name;;Order;Product;Qty / x;Cup;;1;a;6 / y;Pan;;1;b;12 / ;;;2;a;53",
        "Item;Name;;Order;Product;Qty / x;Cup;;1;a;6 / y;Pan;;1;b;12 / z;Pot;;2;a;53",
        "Order;Item;Qty;;SKU;Name / 1;a;6;;w;W / 1;b;12;;x;X / 2;a;53;;y;Y / ;;;;z;Z / ;;;;v;V",
        "Product;Name;Order;Product;Qty / x;Cup;1;a;6 / y;Pan;1;b;12 / ;;2;a;53",
        "order;sku;;qty;note / 1;a;;6;late / 1;b;;12; / 2;a;;53; / Exported by Ada",
        "order;sku;;qty;note / 1;a;;6; / 1;b;;12;late / 2;a;;53;",
        "order;sku;;qty;product name / 1;a;;6;Cup / 1;b;;12;Pan / 2;a;;53;Cup / Total;3;;71;",
    ],
)
def test_the_same_orders_in_many_shapes(content):
    assert units(content) == "a*6 b*12 | a*53"


@pytest.mark.parametrize(
    "content",
    [
        'pod,skus / P1,"a:9,b:35" / P2,a:60',
        'SKU_QTY_LIST,X,Y,PALLET_ID / "a:9,b:35",4,2,501 / a:60,5,2,502',
        "Contents,Qty,X,Y,Pallet_ID / a,9,4,2,501 / b,35,4,2,502 / a,60,5,2,503",
        "Ware,Qty,Pallet / a,9,501 / b,35,501 / a,60,502",
        "Ware,Qty,Pallet,Location / a,9,501,L1 / b,35,502,L1 / a,60,503,L2",
        "location,sku,existencia / L1,a,9 / L1,b,35 / L2,a,60",
        "rack,zone,sku,qty / R1,cold,a,9 / ,,b,35 / R2,dry,a,60",
    ],
)
def test_the_same_stock_in_many_shapes(content):
    assert held(content) == ["a*60", "a*9 b*35"]


def test_numbers_that_belong_to_a_sku_are_not_taken_for_its_units():
    assert units('order,skus / 1,"boot:40,boot:42"') == "boot:40*1 boot:42*1"
    assert held('pod,skus / P,"a:9,b:35"', "order,sku / 1,a:9") == ["a:9 b:35"]
    assert units("order,sku / 1,a:9 / 2,b:35") == "a:9*1 | b:35*1"
    assert units("order,sku / 1,[A] Mug [red] / 2,[B] Pan [big]").startswith("[A] Mug [red]*1")


def test_lists_that_do_not_fit_are_refused():
    assert "for 2 SKUs" in refusal("order;sku;qty / 1;['a', 'b'];['2'] / 2;['c'];['3']")
    assert "cannot tell the SKU" in refusal("order;sku / 1;[{'p': 'a', 'n': 2}]")
    assert "row 3: the quantity is empty" in refusal('order,skus / 1,"a:2,b:3" / 2,c')


def test_continued_rows_take_all_that_their_first_row_says(caplog):
    content = (
        "order,shop,time,sku,qty / 1,X,08:00,a,2 / ,,,Total care,3 / 2,Y,08:05,b,4 / ,,,c,5"
        " / 3,X,08:07,d,6"
    )
    assert load(content, timestamps=True).releases == (0, 300, 420)
    assert "where empty, the order above" in caplog.text
    for where in ("shop=X", lambda row: row["shop"] == "X"):
        assert units(content, where=where) == "a*2 Total care*3 | d*6"


@pytest.mark.parametrize(
    "content",
    [
        "order,sku / 1,a / 1,b / ,c / 2,d",
        "order,sku / ,a / 1,b / ,c",
        "order,sku / 1,a / 2,b / ,c / 4,d / 5,e / 6,f",
        "order,sku,date / 1,a,2024-03-01 / ,b,2024-03-02",
    ],
)
def test_an_id_that_was_lost_is_not_filled_in(content):
    assert "the order is empty" in refusal(content)


def test_quantities_beyond_an_empty_column_stay_ours_when_the_last_is_missing():
    assert "row 4: the quantity is empty" in refusal("order;sku;;qty / 1;a;;6 / 1;b;;2 / 2;a;;")


def test_a_refusal_says_how_many_rows_skipping_would_lose():
    assert "lose 2 of its 5 rows" in refusal("order,sku / 1,a / 1,b / 2, / 3, / 4,c")


def test_the_notice_names_each_ignored_column(caplog):
    load("order,Customer,sku,qty,,Price,Land / 1,Ada,a,2,x,4.50,NL", where="Land=NL")
    assert "ignored: 'Customer', column 5, 'Price'\n" in caplog.text
    assert "warning" not in caplog.text
    load(stock="pod,sku," + ",".join("abcdefghijklmn") + " / P,a")
    assert "'l', and 2 more" in caplog.text


@pytest.mark.parametrize("header", ["Mennyiség", "Qty open", "amount"])
def test_an_ignored_column_of_numbers_is_offered_as_the_quantity(header, caplog):
    content = f",order,sku,Customer ID,Netto,{header} / 0,1,a,77,4.50,600 / 1,2,b,78,2.25,120"
    assert units(content) == "a*1 | b*1"
    assert f"warning: {header!r} ('600', '120') looks like a quantity" in caplog.text
    (advice,) = advised(caplog.text)
    assert units(content, **advice) == "a*600 | b*120"


def test_stock_warns_of_an_ignored_quantity_too(caplog):
    content = "pod,sku,Készlet / P,a,25 / P,b,3"
    assert held(content) == ["a b"]
    assert held(content, **advised(caplog.text)[0]) == ["a*25 b*3"]


@pytest.mark.parametrize(
    "content",
    ["order,sku,qty,Qty Returned / 1,a,5,2 / 2,b,1,0", "order,skus,qty / 1,a;b,7 / 2,c,1"],
)
def test_a_quantity_that_would_give_wrong_units_is_warned_of_but_not_offered(content, caplog):
    load(content)
    assert "looks like a quantity" in caplog.text
    assert advised(caplog.text) == []


@pytest.mark.parametrize(
    ("header", "kept", "cancelled"),
    [
        ("status", "entregue", "cancelado"),
        ("Phase", "open", "Cancelled by buyer"),
        ("Status (a=b)", "wc-completed", "wc-cancelled"),
        ("is_cancelled", "false", "true"),
    ],
)
def test_cancelled_rows_are_warned_of_until_the_advice_is_followed(header, kept, cancelled, caplog):
    content = f"order,sku,{header} / 1,a,{kept} / 2,b,{cancelled} / 3,c,{kept}"
    assert lines(load(content)) == "a | b | c"
    assert "looks like a status" in caplog.text
    (advice,) = advised(caplog.text)
    caplog.clear()
    assert lines(load(content, **advice)) == "a | c"
    assert "warning" not in caplog.text


def test_a_status_is_warned_of_however_late_and_however_it_is_called(caplog):
    load("order,sku,status" + " / 1,a,paid" * 3500 + " / 2,b,void", where="sku!=x")
    assert advised(caplog.text) == [{"where": "status!=void"}]
    load(stock="pod,sku,Stock status / P,a,free / P,b,blocked")
    assert "'Stock status' ('free', 'blocked') looks like a status" in caplog.text
    caplog.clear()
    load("order,sku,State,Status / 1,a,Ohio,paid / 2,b,Utah,paid")
    assert "warning" not in caplog.text


def test_no_where_is_offered_for_the_stock_that_would_drop_orders(caplog):
    stock = "pod,sku,status / P,a,free / P,b,returned"
    load("order,sku,status / 1,a,paid", stock)
    assert "give it a header that the order file lacks" in caplog.text
    assert advised(caplog.text) == []
    load("order,sku / 1,a", stock)
    assert advised(caplog.text) == [{"where": "status!=returned"}]


def test_bad_rows_that_are_cancelled_get_a_where_and_no_skipping():
    content = (
        "PO Number,PO Date,Order Status,SKU,Quantity,PO Date & Time"
        " / X1,03/14/2024,Shipped,a,1,03/14/2024 10:00:01"
        " / X2,03/14/2024,Cancelled,b,,03/14/2024 10:05:00"
        " / X3,03/14/2024,Shipped,c,2,03/14/2024 10:09:11"
    )
    (advice,) = advised(refusal(content))
    scenario = load(content, timestamps=True, unit_time=2, **advice)
    assert (lines(scenario), scenario.releases) == ("a*1 | c*2", (0, 550))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("订单号,SKU编码,数量", "gbk"),
        ("注文番号,品番,数量", "cp932"),
        ("Заказ,Артикул,Кол-во", "cp1251"),
    ],
)
def test_garbled_headers_get_their_encoding_and_no_other_advice(header, encoding):
    content = f"{header}\n1,a,10\n1,b,5\n2,a,7\n".encode(encoding)
    message = refusal(content)
    assert (advised(message), "column" in message) == ([{"encoding": encoding}], False)
    assert units(content, encoding=encoding) == "a*10 b*5 | a*7"


def test_one_garbled_header_is_warned_of(caplog):
    assert units("order,sku,数量\n1,a,10\n".encode("gbk")) == "a*1"
    assert advised(caplog.text)[-1] == {"encoding": "gbk"}


@pytest.mark.parametrize("seed", range(40))
def test_following_all_advice_leaves_exactly_the_lines_that_are_picked(seed, caplog):
    draw = random.Random(seed)
    quantity = draw.choice(["Qty", "amount", "Darab", "Menge"])
    cancelled, has_once = draw.choice(["cancelled", "Storniert", "anulado"]), draw.random() < 0.5
    headers = draw.sample(["Order", "Status", "SKU", quantity, "Price", "Customer"], 6)
    rows, expected = [headers], []
    for order in range(draw.randint(4, 8)):
        status = cancelled if order == 1 or (order and draw.random() < 0.2) else "paid"
        wanted = [(f"s{sku}", draw.randint(1, 30)) for sku in draw.sample(range(50), 1 + order % 3)]
        if status == "paid":
            expected.append(" ".join(f"{sku}*{count}" for sku, count in wanted))
        for line, (sku, count) in enumerate(wanted):
            cells = {"SKU": sku, quantity: str(count), "Price": f"{draw.randint(1, 99)}.95"}
            if not (has_once and line):
                cells |= {"Order": f"N{order}", "Status": status, "Customer": "Ada"}
            rows.append([cells.get(header, "") for header in headers])
    content = " / ".join(map(";".join, rows))
    units(content)
    keywords = {name: value for advice in advised(caplog.text) for name, value in advice.items()}
    assert units(content, **keywords) == " | ".join(expected)


def test_a_part_of_a_unit_in_stock_is_rounded_up(caplog):
    assert held("pod,sku,qty / P,a,2.5 / P,b,0.25") == ["a*3 b*1"]
    assert "rounded up" in caplog.text


@pytest.mark.parametrize("returned", ["3-", "3,00-", "(3)", "\u22123"])
def test_each_way_to_write_a_minus_makes_a_return(returned):
    content = f"order;sku;qty / 1;a;2 / 2;b;{returned}"
    assert (lines(load(content)), units(content)) == ("a", "a*2")


def test_ordered_skus_that_the_stock_lacks_are_counted(caplog):
    stock = "pod,sku,qty / P,a,5 / P,b,0 / Q,c,7 / Q,d,1"
    load("order,sku / 1,a / 1,b", stock, bundle_size=20)
    assert "lacks" not in caplog.text
    load("order,sku / 1,a / 1,c / 2,d / 2,x", stock, bundle_size=20)
    assert "lacks 1 of the 4 ordered SKUs (25%): 'x'" in caplog.text
    assert "share few" not in caplog.text
    load("order,sku / 1,x / 2,y / 2,z", stock, bundle_size=20)
    assert "(100%)" in caplog.text and "share few SKUs" in caplog.text
    assert "lacks 2 of the 3" in refusal("order,sku / 1,a / 1,b / 2,x", stock)
