"""Release and due times from order files, and the pace that they set."""

import math
import random
from datetime import datetime, timedelta, timezone

import pytest
from reading import advised, lines, load, refusal
from reading import in_empty_folder as in_empty_folder


def timed(header, *rows):
    return f"order;sku;{header}" + "".join(f" / A{n};s{n};{row}" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("header", "first", "second", "seconds"),
    [
        ("Order Date;Time", "2024-03-04;08:00", "2024-03-04;12:00", 14_400),
        ("Time;Date", "4:00 PM;3/14/2024", "8:00 AM;3/15/2024", 57_600),
        (
            "Order Date;Order Time;Ship Time",
            "2024-03-04;16:00;01:00",
            "2024-03-05;08:00;02:00",
            57_600,
        ),
        ("Order Date;Ship Time", "2024-03-04;01:00", "2024-03-05;02:00", 86_400),
        ("Datum;Uhrzeit", "14.03.2024;08.26", "14.03.2024;08.28", 120),
        ("date;time", "20240304;235900", "20240305;000100", 120),
        ("date;time", "20240304;235900", "20240305;100", 120),
        ("date;time", "20240304;830", "20240304;1030", 7200),
        ("date;hour", "2024-03-04 00:00:00;8", "2024-03-04 00:00:00;10", 7200),
        ("date;time", "45355;0.25", "45356;0.5", 108_000),
        ("date;time", "2024-03-04;2024-03-04 08:00", "2024-03-04;2024-03-04 08:02", 120),
        ("timestamp", "1709539200", "1709539260", 60),
        ("timestamp", "1709539200000", "1709539260000", 60),
        ("timestamp", "1709539200000000", "1709539260000000", 60),
        ("timestamp", "1709539200000000000", "1709539260000000000", 60),
        ("timestamp", "20240304082600", "20240304082800", 120),
        ("timestamp", "20240304T082600Z", "20240304T092800+0100", 120),
        ("time", "0", "8.5", 8.5),
        ("time", "0.25", "10.50", 10.25),
        ("date", "45355.25", "45355.5", 21_600),
        ("time", "2024-03-31 01:59:00 GMT+01:00", "2024-03-31 03:01:00 GMT+02:00", 120),
        ("time", "2024-03-10 01:59 UTC-5", "2024-03-10 03:01 UTC-4", 120),
        ("time", "2024-03-31 01:59 CET", "2024-03-31 03:01 CEST", 120),
        ("time", "Sun Mar 10 01:59:00 PST 2024", "Sun Mar 10 03:01:00 PDT 2024", 120),
        (
            "time",
            "Sun Mar 31 2024 01:59:00 GMT+0100 (CET)",
            "Sun Mar 31 2024 03:01:00 GMT+0200",
            120,
        ),
        ("time", "2024-03-31 01:59 Europe/Paris", "2024-03-31 03:01 Europe/Paris", 120),
        ("time", "2024-03-31 01:59 IST", "2024-03-31 02:01 IST", 120),
        ("time", "08.26.00", "08.28.00", 120),
        ("time", "08.26", "08.28", 120),
        ("time", "13.26.10", "13.28.15", 125),
        ("time", "2024-03-04 08.26.00", "2024-03-04-08.28.00.000000", 120),
        ("time", "04-MAR-24 11.59.00 AM", "04-MAR-24 12.01.00 PM", 120),
        ("time", "March 4, 2024 at 11 PM", "March 5, 2024 at 12:30 a.m.", 5400),
        ("date", "14.03.24", "15.03.24", 86_400),
    ],
)
def test_seconds_between_two_times(header, first, second, seconds):
    scenario = load(timed(header, second, first), timestamps=True)
    assert (scenario.order_names, scenario.releases) == (("A1", "A0"), (0, seconds))


@pytest.mark.parametrize("column", ["Time", "Date", "Date+Time", "Time,Date", "4"])
def test_naming_either_half_gives_the_whole_time(column):
    content = timed("Date;Time", "2024-03-04;16:00", "2024-03-05;08:00")
    assert load(content, timestamps=True, time_column=column).releases == (0, 57_600)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S%z",
        "%d.%m.%Y %H:%M:%S UTC%z",
        "%m/%d/%y %I:%M:%S %p %z",
        "%a, %d %b %Y %T %z",
    ],
)
def test_random_times_in_random_zones_agree_with_datetime(spelling):
    draw = random.Random(spelling)
    moments = [
        datetime(2023, 6, 1, tzinfo=timezone(timedelta(minutes=30 * draw.randint(-22, 26))))
        + timedelta(seconds=draw.randrange(10**7))
        for _ in range(200)
    ]
    scenario = load(timed("time", *(m.strftime(spelling) for m in moments)), timestamps=True)
    assert list(scenario.releases) == sorted((m - min(moments)).total_seconds() for m in moments)


@pytest.mark.parametrize(
    ("first", "second", "time_format", "seconds"),
    [
        ("08.26.15", "08.28.15", "clock", 120),
        ("08.26.15", "08.28.15", "month-first", 172_800),
        ("24-03-04", "24-03-05", "year-first", 86_400),
        ("45000.5", "45001", "excel", 43_200),
        ("45000.5", "45001", "seconds", 0.5),
    ],
)
def test_ambiguous_times_wait_for_their_format(first, second, time_format, seconds):
    content = timed("time", first, second)
    assert time_format in refusal(content, timestamps=True)
    assert load(content, timestamps=True, time_format=time_format).releases == (0, seconds)


def test_unreadable_times_are_bad_rows_and_one_time_serves_an_order():
    content = timed("time", "2024-03-04 08:00", "31/31/2024", "", "25:61", "2024-03-04 09:00 XYT")
    assert "4 bad rows" in refusal(content, timestamps=True)
    assert lines(load(content + " / A0;b;", timestamps=True, skip_bad_rows=True)) == "s0 b"


def test_a_date_may_be_part_of_the_order_s_id():
    content = "member,date,sku / 7,2024-03-04,a / 7,2024-03-04,b / 7,2024-03-05,a"
    assert load(content, order_column="member+date", timestamps=True).releases == (0, 86_400)


def test_rows_that_where_drops_still_settle_day_and_month():
    content = timed("date", "01/02/2024", "02/02/2024", "13/02/2024")
    assert load(content, timestamps=True, where="order!=A2").releases == (0, 86_400)


CLOSED_WEEK = timed("date", *(f"2024-03-{day} 08:0{m}" for day in ("04", "11") for m in "01"))


def test_idle_time_is_warned_of_until_the_advice_is_followed(caplog):
    load(CLOSED_WEEK, timestamps=True)
    assert "idle for about 99%" in caplog.text
    (advice,) = advised(caplog.text)
    caplog.clear()
    assert load(CLOSED_WEEK, timestamps=True, **advice).releases[-1] < 60
    assert load(CLOSED_WEEK, timestamps=True, close_gaps=600).releases == (0, 60, 660, 720)
    load(timed("time", *range(0, 9000, 5)), timestamps=True)
    assert "idle" not in caplog.text
    assert "timestamps" in refusal(CLOSED_WEEK, close_gaps=0)


def test_years_of_orders_run_with_closed_gaps_a_period_or_a_short_stretch():
    content = timed("date", "2019-01-07", "2021-01-08", "2023-01-09")
    gaps, period = advised(refusal(content, timestamps=True))
    assert lines(load(content, timestamps=True, **gaps)) == "s0 | s1 | s2"
    assert lines(load(content, timestamps=True, **period)) == "s2"
    assert load(content, timestamps=True, draw=2).consecutive
    assert not load(content, draw=2).consecutive


@pytest.mark.parametrize(
    ("header", "rows", "due_ins"),
    [
        ("time;due", ["2024-03-04 08:00;2024-03-04 10:00", "2024-03-11 08:00;"], (7200, math.inf)),
        ("time;due", ["2024-03-04 23:00;2024-03-04", "2024-03-05 08:00;2024-03-04"], (3600, 0)),
        (
            "time;due",
            ["01/02/2024 00:00;13/02/2024 00:00", "02/02/2024 00:00;"],
            (1_036_800, math.inf),
        ),
        ("time;due date;due time", ["2024-03-04 08:00;2024-03-04;09:00"], (3600,)),
        ("time;due", ["0;600", "500;800"], (600, 300)),
        ("time;due in", ["0;600", "500;800"], (600, 800)),
        ("time;due", ["1709539200000;1709539260000"], (60,)),
        ("time;due", ["1709539200;90"], (90,)),
        ("time;due", ["2024-03-04 08:00;90"], (90,)),
        ("time;due hours", ["2024-03-04 08:00;1.5"], (5400,)),
        ("date;due", ["45355.25;45355.5"], (21_600,)),
    ],
)
@pytest.mark.parametrize("pace", [{}, {"timestamps": True, "close_gaps": 10}])
def test_due_times_count_from_each_order_s_own_time(header, rows, due_ins, pace):
    scenario = load(timed(header, *rows), due_column=header.split(";")[1], **pace)
    assert scenario.due_ins == due_ins


def test_due_times_are_read_only_on_request_and_dates_need_a_time():
    assert load(timed("due", "60")).due_ins == ()
    assert load(timed("due", "60"), due_column="due").due_ins == (60,)
    assert "time_column" in refusal(timed("due", "2024-03-04"), due_column="due")
    assert "cannot read 'soon'" in refusal(timed("due", "1", "2", "soon"), due_column="due")
    assert "due_in" in refusal(timed("due", "60"), due_column="due", due_in=5)
