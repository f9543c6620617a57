"""No cell is read so that a load or its surge comes out smaller in silence."""

import pytest

from gentwin import InputError
from gentwin.advice.load_lists.reading import read_loads


@pytest.fixture
def read(tmp_path):
    def read(text, **choices):
        (tmp_path / "loads.csv").write_text(text, encoding="utf-8")
        return read_loads(tmp_path / "loads.csv", **choices)

    return read


def surges(listed):
    return [load.surge and load.surge.multiple for load in listed.loads]


@pytest.mark.parametrize(
    ("name", "multiple"),
    [
        ("Bilge and ballast pump", 6),
        ("Compressor, instrument air", 6),
        ("Fan (control room)", 6),
        ("Pump and controls", 6),
        ("Fan1", 6),
        ("Pumpset", 6),
        ("Pump 1 space heater", None),
        ("Heater for pump", None),
    ],
)
def test_a_motor_is_known_by_its_name(read, name, multiple):
    assert surges(read(f'Description,Rated kW\n"{name}",30\n')) == [multiple]


@pytest.mark.parametrize(
    ("columns", "first", "second", "multiples"),
    [
        ("Motor", "Yes", "No", [6, None]),
        ("Is motor?", "Y", "N", [6, None]),
        ("DOL,VFD", "✓,", ",✓", [6, 1]),
        ("Starter,Max starting voltage dip (%)", "DOL,15", "DOL,20", [6, 6]),
        ("Starter,Ia/In", "VFD,1", "soft,3", [1, 3]),
    ],
)
def test_other_columns_keep_the_surge(read, columns, first, second, multiples):
    text = f"Description,Rated kW,{columns}\nUnit A,55,{first}\nUnit B,30,{second}\n"
    assert surges(read(text)) == multiples


@pytest.mark.parametrize(
    ("text", "kw"),
    [
        ("Description,Load kW (W)\nOven,40", 40),
        ("Description,Number,kW\nOven,2,10\nHeater,4,5\nLights,1,3", 43),
        ("Description,Number,kW\nOven,1,10\nHeater,2,5\nLights,4,3", 18),
        ("Description,Qty,Duty/standby qty,kW\nOven,2,1,10\nHeater,2,0,5", 30),
        ("Description,kW,Utilisation (h/day)\nOven,50,8", 50),
        ("Description,Amps,Voltage (kV),pf\nOven,100,0.4,1", 69.28),
    ],
)
def test_the_running_load_is_whole(read, text, kw):
    assert sum(load.kw for load in read(text).loads) == pytest.approx(kw, abs=0.01)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Description,Rated kW\nFan,3/4", "two ways"),
        ("Description,HP\nFan,4/6", "not a number"),
        ("Bezeichnung;Leistung W\nOfen;12.000", "two ways"),
        ("Description,Amps,Voltage\nOven,400,0.4", "If that is kV"),
        ("Description,Rated kW,Voltage,LRA\nPump,55,6.6,40", "If that is kV"),
        ("Description,Rated kW,Start factor\nPump,55,0.5", "0.5 times the rated one"),
        ("Description,Rated kW,Starting voltage %\nPump,55,80", "may describe starting"),
        ("Description,Qty,Rated kW\nPump,1+1,15", "not a number"),
    ],
)
def test_what_would_be_understated_is_refused(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)


def test_a_total_of_several_loads_with_no_count_is_asked_about(read):
    text = "Description,Qty,kW,Total kW\nOven,,5,50\nLights,10,3,30\n"
    with pytest.raises(InputError, match="--column 'kw=Total kW'"):
        read(text)
    assert sum(load.kw for load in read(text, column="kw=Total kW").loads) == pytest.approx(80)


def test_a_guess_that_may_understate_is_told(read):
    told = read("Description,Rated kW\nExtruder,50\nHeater (3 off),10\nLights,2\n").assumptions
    assert "Extruder: taken to start with no surge. If it is a motor, give its starter." in told
    assert any(text.startswith("Heater (3 off): taken as one load") for text in told)
