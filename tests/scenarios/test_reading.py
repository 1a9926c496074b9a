"""One day of weather, written in the ways that loggers and weather services write it."""

import json
import re
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import pvemu

SUN = [0] * 7 + [207, 400, 566, 693, 773, 800, 773, 693, 566, 400, 207] + [0] * 6
TOTAL = 6078
MIDNIGHT, HOUR = datetime(2025, 3, 14), timedelta(hours=1)


def day(heading, row, days=1):
    rows = (row(MIDNIGHT + n * HOUR, light) for n, light in enumerate(SUN * days))
    return "\n".join(filter(None, [heading, *rows])) + "\n"


@pytest.fixture
def read(tmp_path):
    def load(text, name="weather.csv", **flags):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return pvemu.load_scenario(tmp_path / name, **flags)

    return load


TIMES = {
    "month name": ("Time,GHI", "{t:%d-%b-%Y %H:%M},{g}"),
    "month first, 12 hours": ("Time;GHI", "{t:%B %d, %Y %I:%M %p};{g}"),
    "ctime": ("Time,GHI", "{t:%a %b %d %H:%M:%S %Y},{g}"),
    "month name between spaces": ("Time (UTCG)    GHI", "{t:%d %b %Y %H:%M:%S}.000    {g}"),
    "dots in the clock": ("Time;GHI", "{t:%d.%m.%Y %H.%M};{g}"),
    "as in a file's name": ("Time,GHI", "{t:%Y-%m-%d_%H-%M-%S},{g}"),
    "an hour and AM": ("Time,GHI", "{t:%m/%d/%Y %I %p},{g}"),
    "SAS": ("Time,GHI", "{t:%d%b%Y:%H:%M:%S},{g}"),
    "to the hour": ("Time,GHI", "{t:%Y-%m-%dT%H},{g}"),
    "10 digits": ("STATIONS_ID;MESS_DATUM;GHI;eor", "3;{t:%Y%m%d%H};{g};eor"),
    "12 digits": ("stamp,GHI", "{t:%Y%m%d%H%M},{g}"),
    "14 digits": ("stamp,GHI", "{t:%Y%m%d%H%M%S},{g}"),
    "compact, with a clock": ("date,time,GHI", "{t:%Y%m%d,%H:%M},{g}"),
    "compact, with an hour": ("YYYYMMDD,HH,GHI", "{t:%Y%m%d,%H},{g}"),
    "a date and hhmm": ("Date,Hour (PST),Sol Rad (W/sq.m)", "{t:%m/%d/%Y,%H%M},{g}"),
    "a date and hhmmss": ("Date,Time,GHI", "{t:%Y-%m-%d,%H%M%S},{g}"),
    "a date and a number": ("Date,Time,GHI", "{t:%Y-%m-%d},{t.hour},{g}"),
    "two-digit year first": ("Time,GHI", "{t:%y-%m-%d %H:%M},{g}"),
    "parts and a clock": ("Year,Month,Day,Time,GHI", "{t:%Y,%m,%d,%H:%M},{g}"),
    "parts with units": ("#YY MM DD hh mm SRAD\n#yr mo dy hr mn w/m2", "{t:%Y %m %d %H %M} {g}"),
    "AM in a column": ("Date Time Half GHI", "{t:%m/%d/%Y %I:%M %p} {g}"),
    "Korean": ("time,GHI", "{t:%Y-%m-%d} {half} {t:%I:%M},{g}"),
    "midnight and a clock": (
        "UNIXTime,Data,Time,Radiation,TimeSunRise",
        "1,{t:%m/%d/%Y} 12:00:00 AM,{t:%H:%M:%S},{g},06:07:00",
    ),
    "midnight and an hour": ("Date,Hour,GHI", "{t:%Y-%m-%d} 00:00:00,{t.hour},{g}"),
    "an unheaded index": (",ghi", "{t}+01:00,{g}"),
    "nanoseconds": ("time,ghi", "{unix}000000000,{g}"),
}
NO_YEAR = {
    "EnergyPlus": ("Date/Time,GHI", " {t:%m/%d  %H:%M:%S},{g}"),
    "month name": ("Time stamp,GHI", '"{t:%b %d, %I:%M %p}",{g}'),
    "named months": ("Month,Day,Hour,GHI", "{t:%b,%d,%H},{g}"),
    "day of the year": ("DOY,Hour,GHI", "{t:%j,%H},{g}"),
}
PERIODS = {
    "ISO": ("period,GHI", "{t:%FT%T}+01:00/{end:%FT%T}+01:00,{g}"),
    "dashed": ("MTU,GHI", "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{g}"),
    "a range of the clock": ("Date,Time,GHI", "{t:%F},{t:%H:%M}-{end:%H:%M},{g}"),
    "a range after the date": ("Time,GHI", "{t:%F %H:%M}-{end:%H:%M},{g}"),
    "two columns": ("PeriodEnd,PeriodStart,Period,Ghi", "{end:%FT%TZ},{t:%FT%TZ},PT60M,{g}"),
    "FLUXNET": ("TIMESTAMP_START,TIMESTAMP_END,SW_IN_F", "{t:%Y%m%d%H%M},{end:%Y%m%d%H%M},{g}"),
}


def written(heading, form, days=2):
    def row(t, g):
        unix = int((t - datetime(1970, 1, 1)).total_seconds())
        return form.format(t=t, g=g, end=t + HOUR, unix=unix, half=("오전", "오후")[t.hour // 12])

    return day(heading, row, days)


@pytest.mark.parametrize(
    ("form", "year", "hours"),
    [
        pytest.param(form, year, hours, id=name)
        for forms, year, hours in ((TIMES, 2025, 47), (NO_YEAR, 2001, 47), (PERIODS, 2025, 48))
        for name, form in forms.items()
    ],
)
def test_times(read, form, year, hours):
    found = read(written(*form))
    assert (found.begins, found.duration) == (MIDNIGHT.replace(year=year), 3600 * hours)
    assert found.insolation_wh_m2 == pytest.approx(2 * TOTAL)


@pytest.mark.parametrize("form", ["{t.hour},{g}", "{t.day} days {t:%T},{g}"])
def test_a_clock_with_no_dates_runs_on_past_midnight(read, form):
    assert read(written("Hour,GHI", form)).insolation_wh_m2 == pytest.approx(2 * TOTAL)


def test_dates_with_no_year_run_through_new_year_and_a_leap_day(read):
    assert read("time,GHI\nDec 31 23:00,0\nJan 1 00:00,0\nJan 1 01:00,0\n").duration == 7200
    assert read("time,GHI\n28 Feb 23:00,0\n29 Feb 00:00,0\n29 Feb 01:00,0\n").duration == 7200


def test_a_workbook_with_the_date_and_the_time_apart(tmp_path):
    book = Workbook()
    book.active.append(["Date", "Time", "GHI"])
    for hour, light in enumerate(SUN):
        book.active.append([MIDNIGHT, (MIDNIGHT + hour * HOUR).time(), light if hour else None])
    book.save(tmp_path / "day.xlsx")
    found = pvemu.load_scenario(tmp_path / "day.xlsx")
    assert (found.begins, found.insolation_wh_m2) == (MIDNIGHT, TOTAL)


NASA = "-BEGIN HEADER-\nALLSKY_SFC_SW_DWN     Downward Irradiance (MJ/hr)\n-END HEADER-\n"
KNMI = (
    "# T : Temperatuur (in 0.1 graden Celsius) op 1.50 m\n# Q : Globale straling (in J/cm2)\n"
    "# STN,YYYYMMDD,   HH,    T,    Q\n#"
)
# Each has air at 10 °C, if it has a temperature.
LAYOUTS = {
    "units beneath": day("time,Rs,Tair\n,kW/m2,°F", lambda t, g: f"{t},{g / 1e3},50"),
    "statistic, then units": day(
        "time,Rad,Rad,Temp\n,Max,Avg,Avg\n-,W m-2,W m-2,Kelvin",
        lambda t, g: f"{t},{2 * g},{g},283.15",
    ),
    "names on two lines": day(
        "\t\tIn\tHi\tTemp\tHi Solar\tSolar\tSolar\nDate\tTime\tTemp\tTemp\tOut\tRad.\tRad.\tEnergy",
        lambda t, g: f"{t:%F\t%H:%M}\t21\t12\t10\t{1.5 * g}\t{g}\t{g / 11.6:.2f}",
    ),
    "units in the cells": day("Time,Temperature,Solar", lambda t, g: f"{t},50.0 °F,{g} w/m²"),
    "unit first": day("time,kW/m2 irradiance avg,tempf", lambda t, g: f"{t},{g / 1e3},50"),
    "a rate of energy": day("time,Sol Rad (Ly/day)", lambda t, g: f"{t},{g * 86400 / 41840}"),
    "lux": day("time,Light (lux)", lambda t, g: f"{t},{120 * g}"),
    "lux beside watts": day("time,Light (lux),Light (W/m2)", lambda t, g: f"{t},{9 * g},{g}"),
    "a legend": day(NASA + "time,ALLSKY_SFC_SW_DWN,T2M", lambda t, g: f"{t},{g * 0.0036},10"),
    "codes in a legend": day(
        KNMI, lambda t, g: f"  260,{t:%Y%m%d},{t.hour:5},  100,{g * 0.36:.2f}"
    ),
    "the DWD's codes": day(
        "MESS_DATUM;QN;GS_10;TT_10", lambda t, g: f"{t:%Y%m%d%H%M};3;{g * 0.36:.2f};10"
    ),
    "look-alikes": day(
        "time,Tilt,Solar voltage,Solar elevation,Solar yield (kWh),Irrigation,Solar radiation",
        lambda t, g: f"{t},30,18,40,2,5,{g}",
    ),
    "a radiometer's temperature": day(
        "time,GHI,CMP22 temp,Pyranometer temp,PTemp_C,Temp", lambda t, g: f"{t},{g},31,32,33,10"
    ),
    "a blank first row": day(
        "time,RH,P,GHI,Temp", lambda t, g: f"{t},5,9,{g},10" if t.hour else f"{t},,,,"
    ),
    "a short first row": day(
        "time,GHI,RH,P,Temp", lambda t, g: f"{t},{g},5,9,10" if t.hour else f"{t},0,,,"
    ),
    "an empty last column": day("time,GHI (W/m2),Relative humidity", lambda t, g: f"{t},{g},"),
    "totals": day("hour,GHI", lambda t, g: f"{t.hour},{g}") + "Totals,6078\n",
    "several totals": day("hour,GHI,RH", lambda t, g: f"{t.hour},{g},5") + "Sum,6078,9\nMean,9,5\n",
    "a row for each sensor": day(
        "entity_id,state,last_changed", lambda t, g: f"sensor.outdoor_temperature,10,{t:%FT%T}Z"
    )
    + day("", lambda t, g: f"sensor.solar_radiation,{g},{t:%FT%T}Z"),
    "no headings, date and time apart": day("", lambda t, g: f"{t:%F,%T},{g}"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    found = read(LAYOUTS[name])
    assert (found.insolation_wh_m2, found.duration) == (pytest.approx(TOTAL), 23 * 3600)
    has_air = re.search(r"(?i)temp|tair|t2m|tt_10", LAYOUTS[name])
    assert found.temperature[1] == pytest.approx(10) if has_air else found.temperature is None


def test_a_radiometers_temperature_alone_is_not_used(read):
    assert read(day("time,GHI,Temp CM22 [deg C]", lambda t, g: f"{t},{g},31")).temperature is None


@pytest.mark.parametrize("share", [1, 0.15])
@pytest.mark.parametrize(
    "heading",
    ["tilt", "Incline", "Tilt 30", "ArrayPlane", "AvgIrr", "Realtime irradiance", "SlrkW"],
)
def test_headings_that_earlier_releases_took_for_the_light(read, heading, share):
    found = read(day(f"time,{heading}", lambda t, g: f"{t},{g * share}"))
    assert found.insolation_wh_m2 == pytest.approx(share * TOTAL)


def test_sunshine_under_a_planes_name_is_the_planes_light(read):
    assert read("time_s,tilt\n0,1000\n10,200\n").irradiance.tolist() == [1000, 200]
    found = read(day("time,GHI,Incline", lambda t, g: f"{t},{g / 2},{g}"))
    assert found.insolation_wh_m2 == pytest.approx(TOTAL)


@pytest.mark.parametrize("heading", ["Solar power", "solar_w", "E solar"])
def test_what_may_be_the_light_or_a_plants_output_is_offered(read, heading):
    text = day(f"time,{heading}", lambda t, g: f"{t},{g}")
    with pytest.raises(pvemu.Question) as raised:
        read(text)
    assert read(text, **raised.value.answers[0].keywords).insolation_wh_m2 == pytest.approx(TOTAL)


ANGLES = {
    "fixed": lambda hour: 30,
    "an orbit's": lambda hour: 97.8,
    "a tracker's, flat at night": lambda hour: 10 * (hour - 12) * (6 < hour < 18),
    "a tracker's, raised by day": lambda hour: SUN[hour] / 10,
    "a servo's": lambda hour: 15 * (hour - 6) * (6 < hour <= 18),
    "turning": lambda hour: 15 * hour,
}


@pytest.mark.parametrize("angle", ANGLES.values(), ids=ANGLES)
def test_an_angle_is_not_taken_for_the_light(read, angle):
    with pytest.raises(pvemu.Question, match="no heading names"):
        read(day("time,tilt", lambda t, g: f"{t},{angle(t.hour)}"))
    found = read(day("time,tilt,GHI", lambda t, g: f"{t},{angle(t.hour)},{g}"))
    assert found.insolation_wh_m2 == pytest.approx(TOTAL)


def test_a_tilt_sensors_counts_lose_to_a_column_that_names_the_light(read):
    found = read(day("time,tilt,GHI", lambda t, g: f"{t},512,{g}"))
    assert found.insolation_wh_m2 == pytest.approx(TOTAL)


@pytest.mark.parametrize(
    ("heading", "value"), [("Ambient (C)", 10), ("Ambient_F", 50), ("ambient1", 10)]
)
def test_ambient_with_a_unit_or_a_number_is_the_air(read, heading, value):
    found = read(day(f"time,GHI,Ambient RH,{heading}", lambda t, g: f"{t},{g},40,{value}"))
    assert found.temperature[0] == pytest.approx(10)


STAMPS = [f"{MIDNIGHT + n * HOUR:%Y%m%d%H}" for n in range(24)]


@pytest.mark.parametrize(
    "document",
    [
        {
            "data": [
                {"time": t, "sky": None, "sun": {"ghi": g}}
                for t, g in zip(STAMPS, SUN, strict=True)
            ]
        },
        {"units": {"ghi": "kW/m²"}, "data": {"time": STAMPS, "ghi": [g / 1e3 for g in SUN]}},
        {
            "properties": {
                "parameter": {"SW_DWN": {t: g * 0.0036 for t, g in zip(STAMPS, SUN, strict=True)}}
            },
            "parameters": {"SW_DWN": {"units": "MJ/hr"}},
        },
    ],
    ids=["records", "columns", "by time"],
)
def test_json(read, document):
    assert read(json.dumps(document), "weather.json").insolation_wh_m2 == pytest.approx(TOTAL)


def test_tmy2():
    import pvlib

    path = Path(pvlib.__file__).with_name("data") / "12839.tm2"
    found = pvemu.load_scenario(path)
    # By the format's manual, these places in a line hold Wh/m² and tenths of a degree.
    lines = path.read_text().splitlines()[1:]
    light, air = ([int(line[a:b]) for line in lines] for a, b in ((17, 21), (67, 71)))
    assert found.insolation_wh_m2 == pytest.approx(sum(light))
    assert found.temperature[0] == pytest.approx(air[0] / 10)


def test_solrad_agrees_with_pvlib(read, tmp_path):
    from pvlib.iotools import read_solrad

    def row(t, g):
        readings = "".join(f"{value:8.1f} 0" for value in (g, 3, 4, 5, 6)) + 4 * f"{0.1:10.3f}"
        return f" 2025  73  3 14{t.hour:3}  0{t.hour:7.3f}{45:7.2f}{readings}"

    found = read(day(" Somewhere\n   35.03 -106.62 1617 -7 version 1", row), "abc25073.dat")
    assert found.irradiance.tolist() == read_solrad(tmp_path / "abc25073.dat")[0]["ghi"].tolist()
    assert "in UTC" in found.notes[-1]


def test_a_column_that_cannot_be_read_is_named(read):
    found = read(day("time,GHI,Temperature", lambda t, g: f"{t},{g},2.5-"))
    assert "column 3 (Temperature) holds '2.5-', which is no number" in found.notes[-1]


def running(t):
    return sum(SUN[: t.hour + 1])


QUESTIONS = {
    "too little for daylight": day("time,GHI", lambda t, g: f"{t},{g * 0.0036}"),
    "peaks at 0.8": day("time,GHI (W/m2)", lambda t, g: f"{t},{g / 1e3}"),
    "far above full sun": day("time,light", lambda t, g: f"{t},{120 * g}"),
    "running total": day("time,Solar (Wh/m2)", lambda t, g: f"{t},{running(t)}"),
    "night to night in 23 s": day("time,GHI", lambda t, g: f"{t.hour},{g}"),
    "night to night in 38 min": day("time,GHI", lambda t, g: f"{t:%H%M},{g}"),
    "kelvins": day("time,GHI,t2m", lambda t, g: f"{t},{g},283.15"),
    "in the dark": day("time,GHI,Module temp", lambda t, g: f"{t},{g},{50 + g / 20}"),
    "American": day("time,GHI,Temp,Wind (mph)", lambda t, g: f"{t},{g},50,3"),
}


@pytest.mark.parametrize("cause", QUESTIONS)
def test_a_question_names_the_cause_and_its_first_answer_is_right(read, cause):
    with pytest.raises(pvemu.InputError, match=cause) as question:
        read(QUESTIONS[cause])
    first, *others = re.findall(r"--columns (\S+[^\s,])", str(question.value))
    found = read(QUESTIONS[cause], columns=first)
    assert found.insolation_wh_m2 == pytest.approx(TOTAL)
    assert found.temperature is None or found.temperature[0] == pytest.approx(10)
    assert all(read(QUESTIONS[cause], columns=answer).duration for answer in others)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (day("time,radiation", lambda t, g: f"{t},{300 + g / 9}"), "even at midnight"),
        ("date,GHI (W/m2)\n2025-03-14,200\n2025-03-15,250\n2025-03-16,90\n", "daily totals"),
        ("year,month,H(h)_m\n2020,1,40\n2020,2,60\n2020,3,90\n", "no heading names"),
        ("month,GHI\n1,40\n2,60\n3,90\n", "totals or means"),
        ("day,irradiance\n1,4.5\n2,5\n3,3\n", "daily totals"),
        ("date,GHI\n250314,40\n250315,60\n250316,90\n", "seems to hold dates"),
        ("time,GHI\n2025073,40\n2025074,60\n2025075,90\n", "seems to hold dates"),
        (day("time,GHI", lambda t, g: f"{t:%F %I:%M},{g}"), "no AM or PM"),
        (day("time,GHI", lambda t, g: f"2025-33-44 {t:%H:%M},{g}"), "line 2.*no time that"),
        (day("", lambda t, g: f"{t},4,5,{g},7"), "no headings"),
        (day("time,GHI,RH", lambda t, g: f"{t},,5"), r"column 2 \(GHI\) is empty"),
        (day("time,Irradiance (mV)", lambda t, g: f"{t},{g / 99}"), "no heading names"),
        (day("time,GHI", lambda t, g: f"{t},-9999"), "every value.*missing"),
    ],
)
def test_a_refusal_names_its_true_cause(read, text, cause):
    with pytest.raises(pvemu.InputError, match=cause):
        read(text)


def test_every_role_takes_a_unit(read):
    columns = "time=a:min,irradiance=b:0.1kW/m2,air=c:K,wind=d:km/h"
    found = read("a,b,c,d\n0,8,293.15,18\n2,8,293.15,18\n", columns=columns)
    assert (found.duration, found.irradiance[0]) == pytest.approx((120, 800))
    assert found.temperature[0] == pytest.approx(20 + 800 / (25 + 6.84 * 5))
    with pytest.raises(pvemu.InputError, match="no unit for air; write C, F or K"):
        read("a,b,c,d\n0,8,293,18\n2,8,293,18\n", columns="air=c:lux")


@pytest.mark.parametrize(
    ("text", "peak"),
    [
        (day("time,irradiance", lambda t, g: f"{t},{1.2 * (g > 0)}", 7), 1.2),
        (day("time,irradiance", lambda t, g: f"{t},{g / 200}", 7), 4),
        (day("time,irradiance (W/m2)", lambda t, g: f"{t},{g / 1e3}", 7), 0.8),
        (day("time,illuminance", lambda t, g: f"{t},{g * 0.3}"), 2),
        ("time_s,lux\n0,240\n60,0\n", 2),
        ("time,irradiance\n0,0.5\n10,1\n20,0.2\n", 1),
        ("time,irradiance,temperature\n00:00,1000,25\n00:05,800,65\n", 1000),
        ("time,irradiance\n2026-06-21 00:00,1000\n2026-06-22 00:00,1000\n", 1000),
        ("hours,irradiance\n0,0\n24,500\n48,1000\n", 1000),
    ],
)
def test_indoor_light_and_sketches_load_with_no_question(read, text, peak):
    assert read(text).irradiance.max() == pytest.approx(peak)


@pytest.mark.parametrize(
    "scenario",
    [
        pvemu.Scenario(3600 * np.arange(24), np.array(SUN) / 1e3, [70] * 24),
        pvemu.Scenario(86400 * np.arange(30), 100 * np.arange(30), np.linspace(-150, 200, 30)),
        pvemu.Scenario([0, 1e-3], [0, 3000], None, {(n, 1): [1, 0.5] for n in range(1, 12)}),
        pvemu.Scenario([0, 20250314, 20250315], [999, 99, 9]),
    ],
)
def test_whatever_pvemu_saves_loads_as_it_was(tmp_path, scenario):
    scenario.save(tmp_path / "saved.csv")
    loaded = pvemu.load_scenario(tmp_path / "saved.csv").columns()
    assert loaded == {
        key: pytest.approx(each, rel=1e-6) for key, each in scenario.columns().items()
    }


@pytest.mark.parametrize("missing", ["-999", "", "NAN", "9999"])
@pytest.mark.parametrize(
    ("rows", "dark"),
    [(range(10), True), (range(7, 17), True), (range(14, 24), True), ([0], False), ([23], False)],
)
def test_a_gap_is_dark_if_long_and_bridged_if_short_wherever_it_is(read, missing, rows, dark):
    text = day("time,GHI (W/m2)", lambda t, g: f"{t},{missing if t.hour in rows else 500}")
    assert read(text).irradiance.tolist() == [0 if dark and n in rows else 500 for n in range(24)]


def test_a_clock_in_utc_is_said_to_be(data):
    night = pvemu.load_scenario(data / "weather" / "surfrad-slv16001.dat").between("06:00", "08:00")
    assert re.search(r"in UTC.*strongest at about 19:00.*dark between", " ".join(night.notes))


USAGE = {
    "kWh a row": (day("time,Energy (kWh)", lambda t, g: f"{t},0.02"), {}),
    "a meter": (day("time,Meter (Wh)", lambda t, g: f"{t},{5e6 + 20 * t.hour}"), {}),
    "a meter that restarts": (
        day("time,Total Wh", lambda t, g: f"{t},{20 * (t.hour or 24)}", 2),
        {},
    ),
    "a meter that drops out": (
        day("time,Meter (Wh)", lambda t, g: f"{t},{(5e6 + 20 * t.hour) * (t.hour != 9)}"),
        {},
    ),
    "units in the cells": (day("time,use", lambda t, g: f"{t},20000 mW"), {}),
    "beside the solar power": (day("time,PV (W),Load (W)", lambda t, g: f"{t},{g},20"), {}),
    "unit run on": (day("time,PowerKW", lambda t, g: f"{t},0.02"), {}),
    "named": (
        day("a,b,c", lambda t, g: f"{t.hour},7,0.02"),
        {"columns": "consumption_time=a:h,consumption=c:kW"},
    ),
    "commas": (day("hour\tpower_w", lambda t, g: f"{t.hour}\t20,000"), {"decimal": "comma"}),
    "dates": ("time,W\n01/02/2025 00:00,20\n03/02/2025 00:00,20\n", {"date_order": "dmy"}),
}


@pytest.mark.parametrize("name", USAGE)
def test_consumption(tmp_path, name):
    text, flags = USAGE[name]
    (path := tmp_path / "usage.csv").write_text(text)
    balance = pvemu.energy("demo", "steps:0,hold=86400", consumption=path, **flags)
    assert balance.consumption_wh == pytest.approx(480)


def test_a_flag_for_one_file_does_not_misread_the_other(read):
    text = "time,GHI\n03/14/2025 10:00,12.5\n03/14/2025 11:00,12.5\n"
    found = read(text, decimal="comma", date_order="dmy")
    assert (found.begins.day, found.insolation_wh_m2) == (14, 12.5)


def meter(t):
    """Its two tariffs' counts, in Wh. The second runs from 08:00."""
    return f"{t},{500 + 20 * min(t.hour, 8)},{700 + 20 * max(t.hour - 8, 0)},90"


def tariff(t):
    name = "Day" if 7 <= t.hour < 22 else "Night"
    return f"{t};Taken {name};0,020;kWh\n{t};Given {name};0,5;kWh"


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (day("Type,Date,Usage,Units", lambda t, g: f"Mains,{t},{0.02 + g / 1e9},kWh"), None),
        (day("Id,Time,Sum,Kind", lambda t, g: f"7,{t},20,Import (W)\n7,{t},{g},Export (W)"), None),
        (day("Date,Start,End,kWh", lambda t, g: f"{t:%F,%H:00,%H:59},0.02"), None),
        (day("time,Export (W),b", lambda t, g: f"{t},{g},0.02"), "3:kWh"),
        (day("time,Import 1 Wh,Import 2 Wh,Export Wh", lambda t, g: meter(t)), "2+3:Wh-total"),
        (day("Time;Register;Volume;Eenheid", lambda t, g: tariff(t)), "2+4"),
    ],
    ids=["a unit column", "in and out", "to :59", "no names", "two counts", "two tariffs"],
)
def test_a_meters_export_is_read_or_offers_the_right_answer(tmp_path, text, answer):
    (path := tmp_path / "usage.csv").write_text(text)
    balance, flags = partial(pvemu.energy, "demo", "steps:0,hold=86400", consumption=path), {}
    if answer:
        flags = {"columns": f"consumption={answer}"}
        with pytest.raises(pvemu.Question) as raised:
            balance()
        assert flags in [each.keywords for each in raised.value.answers]
    assert balance(**flags).consumption_wh == pytest.approx(480, rel=1e-4)


def test_a_consumption_with_no_unit_is_watts_and_the_note_gives_the_flag(tmp_path):
    (path := tmp_path / "usage.csv").write_text(day("time,Consumo", lambda t, g: f"{t},0.02"))
    balance = partial(pvemu.energy, "demo", "steps:0,hold=86400", consumption=path)
    assert balance().consumption_wh == pytest.approx(0.48)
    (note,) = (each for each in balance().notes if "no unit" in each)
    assert balance(columns=note.split()[-1]).consumption_wh == pytest.approx(480)


def test_a_current_is_scaled_by_its_volts(tmp_path):
    (path := tmp_path / "usage.csv").write_text("time_s,Current(uA),Pins\n0,2000,0\n3600,2000,0\n")
    balance = partial(pvemu.energy, "demo", "steps:0,hold=3600", consumption=path)
    with pytest.raises(pvemu.Question, match="is a current") as raised:
        balance()
    assert balance(columns=raised.value.remedy.split()[-1]).consumption_wh == pytest.approx(6.6e-3)


def two_stations(heading):
    return day("time,GHI", lambda t, g: f"{t},{g}") + day(heading, lambda t, g: f"{t},{g / 4}")


@pytest.mark.parametrize(
    "text",
    [
        day("time,Ext (W/m2),Int (W/m2)", lambda t, g: f"{t},0,{g}"),
        day("time,GHI forecast,Irradiance", lambda t, g: f"{t},{g / 2},{g}"),
        day('"date","RH","GHI","CO2"', lambda t, g: f'"{t.hour + 1}","{t}",27,{g},700'),
        day("time,GHI,GHI,RH,RH\n,,品質,,品質", lambda t, g: f"{t},{g},8,50,8"),
        day("time,site,GHI (kW/m2)", lambda t, g: f"{t},North,{g / 1e3}\n{t},South,{g / 4e3}"),
        two_stations(""),
        two_stations("time,GHI"),
    ],
    ids=["a dead sensor", "a forecast", "R's rows", "remarks", "sites", "stations", "tables"],
)
def test_the_light_is_told_from_what_stands_beside_it(read, text):
    found = read(text)
    assert (found.insolation_wh_m2, found.duration) == (pytest.approx(TOTAL), 23 * 3600)


def test_rows_of_two_sites_in_turn_get_a_note(read):
    found = read(day("time,site,GHI,Temp", lambda t, g: f"{t},1,{g},{t.hour}\n{t},2,{g / 4},9"))
    assert any("share a time" in note for note in found.notes)


def test_two_exports_that_overlap_are_both_read(read):
    later = day("", lambda t, g: f"{t + 3 * HOUR},{g}")
    assert read(day("time,GHI", lambda t, g: f"{t},{g}") + later).duration == 26 * 3600


def test_rows_that_repeat_the_times_are_said_to_be_left_out_and_can_be_chosen(read):
    assert "only lines 2-25 are read" in " ".join(read(two_stations("")).notes)
    assert read(two_stations(""), rows="26-").insolation_wh_m2 == pytest.approx(TOTAL / 4)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (day("time,A (W/m2),B (W/m2)", lambda t, g: f"{t},{g / 5},{g}"), "3"),
        (day("t" + ",x" * 16, lambda t, g: f"{t}{f',{50 + t.hour}' * 15},{g * 0.36}"), "17:J/cm2"),
        (day("", lambda t, g: f"64 {t + 5 * HOUR:%Y%m%d %H%M} 39.0 10.5 {g}"), "6"),
    ],
    ids=["two in one unit", "the last of many codes", "a clock with no heading"],
)
def test_the_light_is_offered_where_no_heading_names_it(read, text, answer):
    with pytest.raises(pvemu.Question) as raised:
        read(text)
    flags = {"columns": f"irradiance={answer}"}
    assert flags in [each.keywords for each in raised.value.answers[:3]]
    found = read(text, **flags)
    assert (found.insolation_wh_m2, found.duration) == (pytest.approx(TOTAL), 23 * 3600)


@pytest.mark.parametrize("heading", ["Module body temp", "Tilted panel temp", "Ground PV temp"])
def test_a_word_for_a_place_does_not_hide_the_modules_temperature(read, heading):
    found = read(day(f"time,GHI,Body temp,{heading}", lambda t, g: f"{t},{g},20,31"))
    assert set(found.temperature) == {31}


def test_a_long_number_with_no_unit_is_not_taken_for_seconds(read):
    with pytest.raises(pvemu.Question, match="seems to hold dates"):
        read(day("", lambda t, g: f"01{t:%Y%m%d%H},{g}"))
