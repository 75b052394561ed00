from datetime import datetime, timedelta

import numpy as np
import pytest

BERLIN = {"zone": "Europe/Berlin"}


def log_of(*stamps):
    return "\n".join(["time;flow", *(f"{stamp};{row}" for row, stamp in enumerate(stamps)), ""])


def times(log):
    return log.times.astype("datetime64[us]").tolist()


def on(day, *clocks):
    return [f"{day} {clock}" for clock in clocks]


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-01-15 13:05",
        "2025-01-15T13:05:00.000",
        "2025/1/15 13:05:00",
        " 15/01/2025  13:05 ",
        "1/15/2025 1:05 PM",
        "1/15/25 1:05:00 p.m.",
        "15.01.25 13:05",
        "15.1.2025 13.05",
        "15-Jan-25 13:05",
        "15 January 2025, 13:05",
        "Wed, Jan 15, 2025 1:05pm",
        "15JAN2025 13:05",
        "20250115 1305",
        "20250115T130500",
        "202501151305",
        "13:05 15/01/2025",
        "45672.545139",  # 45658 is 1 January 2025, and 785 minutes are 0.545139 days
        "45672,54514",
        "1736946300",  # 20103 days and 785 minutes
        "1736946300000",
    ],
)
def test_ways_to_write_a_time(read, stamp):
    assert times(read(log_of(stamp))) == [datetime(2025, 1, 15, 13, 5)]


@pytest.mark.parametrize(
    ("day", "clock"),
    [("15/01/2025", "18:00"), ("2025-01-15 00:00:00", "6:00:00 PM"), ("45672", "0.75"), ("20250115", "1800")],
)
@pytest.mark.parametrize("column", [["d", "t"], ["t", "d"]])
def test_two_columns(read, refusal, day, clock, column):
    content = f"d,t,flow\n{day},{clock},1\n"
    if column == ["d", "t"] or day == "15/01/2025":
        assert times(read(content, time={"column": column})) == [datetime(2025, 1, 15, 18)]
    else:
        assert "is not a date and time" in refusal(content, time={"column": column})


def test_half_of_a_time_is_refused(refusal):
    assert "line 3" in refusal("d,t,flow\n2025-01-15,01:00,1\n2025-01-16,,2\n", time={"column": ["d", "t"]})
    assert 'column = ["Date", "Time"]' in refusal(log_of("13:05:00"))


@pytest.mark.parametrize("plan", [{}, {"format": "%d/%m/%Y %H:%M"}])
def test_24_00_is_the_next_midnight(read, refusal, plan):
    log = read(log_of("31/12/2024 23:24", "31/12/2024 24:00"), time=plan)
    assert times(log) == [datetime(2024, 12, 31, 23, 24), datetime(2025, 1, 1)]
    assert "line 2" in refusal(log_of("31/12/2024 24:01"), time=plan)


def test_noon_midnight_and_dates_of_changing_width(read):
    log = read(
        log_of("9/30/2025", "9/30/2025 12:30 AM", "9/30/2025 12:30 PM", "10/1/2025 1 AM", "10/10/2025 0:00:01.25")
    )
    assert times(log) == [
        datetime(2025, 9, 30),
        datetime(2025, 9, 30, 0, 30),
        datetime(2025, 9, 30, 12, 30),
        datetime(2025, 10, 1, 1),
        datetime(2025, 10, 10, 0, 0, 1, 250000),
    ]


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-02-29 00:00",
        "2025-01-15 25:00",
        "2025-01-15 00:60",
        "2025-01-15 13:00 PM",
        "0025-01-15",
        "2025-01-15 0:00 EST",
    ],
)
def test_impossible_times(refusal, stamp):
    assert f"line 3, column 'time': '{stamp}' is not a date" in refusal(log_of("2024-02-29 00:00", stamp))


@pytest.mark.parametrize(
    ("format", "stamp", "expected"),
    [
        ("%d-%m-%y %H:%M:%S", "03-04-13 00:15:00", datetime(2013, 4, 3, 0, 15)),
        ("%Y %j %H%M", "2024 060 0130", datetime(2024, 2, 29, 1, 30)),
        ("%Y%m%d%H", "2025011507", datetime(2025, 1, 15, 7)),
        ("%Y-%m-%d %H:%M:%S.%f", "2025-01-15 00:00:00.5", datetime(2025, 1, 15, 0, 0, 0, 500000)),
        ("%Y-%m-%d %H:%M:%S,%f", "2025-01-15 00:00:00,5", datetime(2025, 1, 15, 0, 0, 0, 500000)),
        ("%m/%d/%Y %I:%M %p", "03/04/2025 12:10 AM", datetime(2025, 3, 4, 0, 10)),
        ("%d.%m.%Y %H:%M%z", "03.04.2025 12:00+0530", datetime(2025, 4, 3, 6, 30)),
        ("%d.%m.%Y", "03.04.2025", datetime(2025, 4, 3)),
    ],
)
def test_a_stated_format(read, format, stamp, expected):
    assert times(read(log_of(stamp), time={"format": format})) == [expected]


@pytest.mark.parametrize("format", ["%d/%m/%Y %H:%M", "%d/%M/%y %H:%M", "%d/%m/%y %I:%M", "%Q", "dd/mm/yy", "%d/%m/%y"])
def test_a_wrong_format(refusal, format):
    assert "`format`" in refusal(log_of("03/04/25 01:00"), time={"format": format})


def test_an_ambiguous_date_needs_the_plan(read, refusal):
    content = log_of("03/04/2025 00:00", "03/04/2025 01:00")
    assert '`order` to "day-first" (3 April 2025) or "month-first" (4 March 2025)' in refusal(content)
    assert times(read(content, time={"order": "month-first"}))[0] == datetime(2025, 3, 4)
    assert times(read(content, time={"order": "day-first"}))[0] == datetime(2025, 4, 3)
    assert "`order`" in refusal(log_of("01/01/2025", "01/02/2025", "01/03/2025"))  # days or months
    assert times(read(log_of("04/04/2025"))) == [datetime(2025, 4, 4)]


def test_a_later_date_or_another_file_settles_the_order(read):
    assert times(read(log_of("03/04/2025", "03/13/2025")))[0] == datetime(2025, 3, 4)
    log = read(log_of("03/04/2025"), log_of("13/04/2025"))
    assert times(log)[0] == datetime(2025, 4, 3)
    assert log.notes == ["Dates were read day-first, as the data show."]


def test_running_through_midnight_settles_the_order(read):
    evening, morning = on("03/04/2025", "22:00", "23:00"), on("04/04/2025", "00:00", "01:00")
    assert times(read(log_of(*evening, *morning)))[0] == datetime(2025, 4, 3, 22)
    assert times(read(log_of(*morning), log_of(*evening)))[0] == datetime(2025, 4, 3, 22)


def test_files_that_disagree_settle_only_themselves(read, refusal):
    files = log_of("13/04/2025"), log_of("04/14/2025")
    assert times(read(*files)) == [datetime(2025, 4, 13), datetime(2025, 4, 14)]
    assert "c.csv, line 2" in refusal(*files, log_of("03/04/2025"))


def test_dates_that_fit_no_order(refusal):
    assert "no single `order`" in refusal(log_of("13/04/2025", "04/14/2025"))
    assert "line 3: '13/04/2025' is not a month-first" in refusal(
        log_of("12/04/2025", "13/04/2025"), time={"order": "month-first"}
    )
    assert "swapped" in refusal(log_of("2025-12-04", "13/04/2025"))


def test_two_digit_years(read, refusal):
    assert '"year-first" (13 January 2016)' in refusal(log_of("16-01-13 00:00"))
    assert times(read(log_of("16-01-13"), time={"order": "year-first"})) == [datetime(2016, 1, 13)]
    assert "year to come last" in read(log_of("16/01/13")).notes[0]
    assert "`order`" in refusal(log_of("25/01/15", "25/01/16"))
    assert times(read(log_of("31/12/99"))) == [datetime(1999, 12, 31)]


def test_offsets(read):
    log = read(
        log_of("2025-10-26T02:30+02:00", "2025-10-26 02:30:00 +0100", "2025-10-26T02:00Z", "2025-10-25 23:00-03:30")
    )
    assert times(log) == [datetime(2025, 10, 26, 0, 30) + timedelta(minutes=late) for late in (0, 60, 90, 120)]
    assert log.offsets.tolist() == [7200, 3600, 0, -12600]
    assert log.offsets.dtype == np.int32


def test_the_zone_gives_the_local_clock_of_times_with_offsets(read):
    log = read(log_of("2025-07-01T12:00Z"), time=BERLIN)
    assert (times(log), log.offsets.tolist()) == ([datetime(2025, 7, 1, 12)], [7200])


def test_times_with_and_without_offsets_need_the_zone(read, refusal):
    stamps = "2025-07-01T12:00Z", "2025-07-01T15:00"
    assert "line 3" in refusal(log_of(*stamps))
    assert "b.csv, line 2" in refusal(*map(log_of, stamps))
    assert times(read(log_of(*stamps), time=BERLIN))[1] == datetime(2025, 7, 1, 13)


@pytest.mark.parametrize(("zone", "offset"), [("+05:30", 19800), ("UTC-3", -10800), ("UTC", 0), ("Asia/Tokyo", 32400)])
def test_zones(read, zone, offset):
    log = read(log_of("2025-07-01 12:00"), time={"zone": zone})
    assert (times(log), log.offsets.tolist()) == ([datetime(2025, 7, 1, 12) - timedelta(seconds=offset)], [offset])


@pytest.mark.parametrize("zone", ["Europe/Berln", "Europe", "../x", "", "+25:00"])
def test_unknown_zones(refusal, zone):
    assert "`zone` under [time]" in refusal(log_of("2025-07-01 12:00"), time={"zone": zone})


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "stamps", "first", "minutes"),
    [
        ("Europe/Berlin", on("2025-03-30", "01:00", "01:30", "03:00", "03:30"), datetime(2025, 3, 30), 30),
        (
            "Europe/Berlin",
            on("2025-10-26", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00"),
            datetime(2025, 10, 25, 23, 30),
            30,
        ),
        (
            "America/Chicago",
            on("2025-11-02", "00:00", "01:00", "01:00", "02:00", "03:00"),
            datetime(2025, 11, 2, 5),
            60,
        ),
    ],
)
def test_daylight_saving(read, refusal, zone, stamps, first, minutes, direction):
    content = log_of(*stamps[::direction])
    log = read(content, time={"zone": zone})
    assert times(log) == [first + timedelta(minutes=minutes * row) for row in range(len(stamps))]
    assert log.columns["flow"].tolist() == list(range(len(stamps)))[::direction]
    assert "daylight saving does. Set `zone`" in refusal(content)


def test_a_repeated_hour_of_equal_readings_is_not_merged_away(refusal):
    stamps = on("2025-10-26", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    assert "`zone`" in refusal("time,flow\n" + "".join(f"{stamp},1\n" for stamp in stamps))


def test_an_hour_missing_on_another_sunday_is_a_gap(read):
    assert read(log_of(*on("2025-03-23", "01:00", "01:30", "03:00", "03:30"))).rows == 4


def test_a_time_that_the_zone_skips(refusal):
    assert "line 2: 2025-03-30 02:30:00 does not exist" in refusal(log_of("2025-03-30 02:30"), time=BERLIN)


def test_one_pass_through_the_repeated_hour_needs_the_plan(read, refusal):
    content = log_of(*on("2025-10-26", "01:30", "02:00", "02:30", "03:00"))
    assert "repeated_hour" in refusal(content, time=BERLIN)
    assert read(content, time=BERLIN | {"repeated_hour": "first"}).offsets.tolist() == [7200, 7200, 7200, 3600]
    assert read(content, time=BERLIN | {"repeated_hour": "second"}).offsets.tolist() == [7200, 3600, 3600, 3600]
