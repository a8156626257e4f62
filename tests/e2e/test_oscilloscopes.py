"""Captures in volts, as oscilloscopes save them."""

import re

import pytest
from pytest import approx

from ncpemu.protocols.captures import volts
from tests.captures import as_scope, as_volts
from tests.e2e.test_captures import RED, found, is_red, replay
from tests.support import cli

POINTS = as_volts(RED)
LAYOUTS = {
    "Tektronix": ("Model,MSO\nProbe Attenuation,1,1\nTime,12:30:00\nLabel,,\nTIME,CH1,CH2",),
    "Siglent": ("Record Length,Analog:9\nSource,CH1,CH2\nSecond,Value,Value",),
    "Keysight": ("x-axis,1,2\nsecond,Volt,Volt\n-1E-04,,", "{s:+.7E},{sda:+.4E},{scl:+.4E}"),
    "Rigol": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.25e-05,2.5e-07",
        "{index},{scl:.2e},{sda:.2e},",
    ),
    "Rigol MSO5000": ("CH1V,CH2V,t0 =-1.25e-05, tInc = 2.500000e-07,", "{scl:+.6E},{sda:+.6E},,"),
    "Rigol MSO5000 with times": (
        "Time(s),CH1(V),CH2(V),t0 = -1.25e-05s, tInc = 2.5e-07s,",
        "{s:.6e},{scl:+.6E},{sda:+.6E},,",
    ),
    "a supply on a third channel": ("TIME,CH1,CH2,CH3", "{s:.7e},3.60,{sda:.3f},{scl:.3f}"),
    "an older Rigol": (",CH2,CH4\nSecond,Volt,Volt", "{s:.6e},{scl:.2e},{sda:.2e}, "),
    "PicoScope": ("Time;Channel A;Channel B\n(us);(mV);(V)\n", "{us:.2f};{scl_mv:.0f};{sda:.3f}"),
    "units in the headings": ("t (us),SCL [mV],SDA (V)", "{us:.2f},{scl_mv:.0f},{sda:.3f}"),
    "no headings": ("",),
}


def thresholds(result, name):
    said = re.search(rf"{name} .* low below (\S+) V and high above (\S+) V", result.stdout)
    return float(said[1]), float(said[2])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_needs_no_option(tmp_path, layout):
    result, report = replay(tmp_path, as_scope(POINTS, *LAYOUTS[layout]))
    assert is_red(report)
    starts = [float(each) for each in re.findall(r"(\S+) µs  i2c0", result.stdout)]
    assert starts[1] - starts[0] == approx(82 * 2.5)  # samples from one START to the next


def test_decimal_commas_and_a_pipe():
    content = as_scope(POINTS).replace(",", ";").replace(".", ",")
    said = cli("replay", "-", input=content).stdout
    assert "0x38 W 5F" in said
    assert "taken as seconds" in said


@pytest.mark.parametrize("high_v", [1.2, 1.8, 5])
def test_thresholds_follow_the_supply_and_not_a_spike_or_a_long_idle(tmp_path, high_v):
    points = as_volts(bytes([3] * 600) + RED, high_v)
    points[7] = [30, 30]
    result, report = replay(tmp_path, as_scope(points))
    assert is_red(report)
    expected = [0.1 + share * (high_v - 0.1) for share in (0.3, 0.7)]
    assert thresholds(result, "SCL") == approx(expected, abs=0.04)


@pytest.mark.parametrize(("dip_v", "is_clean"), [(1.15, True), (0.95, False)])
def test_a_dip_is_an_edge_only_past_the_lower_threshold(tmp_path, dip_v, is_clean):
    points = as_volts(RED)
    points[10 * RED.index(0) + 33][0] = dip_v  # while SCL is high for the first bit
    assert is_red(replay(tmp_path, as_scope(points))[1]) == is_clean


@pytest.mark.parametrize(("period_s", "codes"), [(6.3e-8, []), (5e-8, ["i2c-too-fast"])])
def test_timing_is_judged(tmp_path, period_s, codes):
    report = replay(tmp_path, as_scope(as_volts(RED, rise=0.6), period_s=period_s))[1]
    assert found(report) == codes


@pytest.mark.parametrize(("level_v", "mode"), [(0.02, "shutdown"), (1.8, "on")])
def test_noise_on_one_level_is_no_signal(tmp_path, level_v, mode):
    points = as_volts(bytes([3] * 50), level_v, noise_v=0.15)
    result, report = replay(tmp_path, as_scope(points, "Time [s],line9,other", period_s=1e-5))
    assert f"line9 stays near {level_v:.1f}"[:-1] in result.stdout
    assert (report["devices"]["keypad"]["mode"] == "on") == (mode == "on")
    assert [span["kind"] for span in report["timeline"]].count("steady") == (mode == "on")


def test_a_digital_channel_beside_them(tmp_path):
    content = as_scope(POINTS, "TIME,SCL,SDA,line9", "{s:.7e},{scl:.3f},{sda:.3f},1")
    result, report = replay(tmp_path, content)
    assert report["devices"]["keypad"]["mode"] == "on"
    assert "line9 is only 0 or 1" in result.stdout


def test_two_channels_with_no_frame_are_not_guessed(tmp_path):
    content = as_scope(as_volts(bytes([3, 2, 0, 1] * 20)), "TIME,CH1,CH2")
    assert "Say which is which" in replay(tmp_path, content)[0].stderr


@pytest.mark.parametrize(
    ("cell", "said"),
    [("3300", "limit of 100 V"), ("nan", "limit of 100 V"), ("?", "not a voltage")],
)
def test_a_wrong_sample_is_named(tmp_path, cell, said):
    content = as_scope(POINTS)
    assert is_red(replay(tmp_path, f"{content}1,100,100\n")[1])
    line = len(POINTS) + 2
    assert re.search(
        f"line {line}: SDA .*{said}", replay(tmp_path, f"{content}1,3,{cell}\n")[0].stderr
    )


def test_the_limit_on_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(volts, "MAX_SAMPLES", 2 * len(POINTS))
    assert is_red(replay(tmp_path, as_scope(POINTS))[1])
    assert "samples in volts" in replay(tmp_path, as_scope(POINTS) + "1,3,3\n")[0].stderr


def with_side_columns(gap=""):
    """As a TDS or a TBS saves two channels."""
    settings = ["Record Length,9,Points", "Sample Interval,2.5e-7,s", ",,", "Source,{},"]
    settings += ["Vertical Units,V,"] + [",,"] * len(POINTS)
    return "".join(
        f"{side.format('CH2')},{(at - 50) * 2.5e-7:.9f},{scl:.3f},{gap}"
        f"{side.format('CH4')},{(at - 50) * 2.5e-7:.6e},{sda:.3f},\n"
        for at, (side, (scl, sda)) in enumerate(zip(settings, POINTS, strict=False))
    )


@pytest.mark.parametrize("gap", ["", ","])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_settings_in_side_columns(tmp_path, gap, marks):
    result, report = replay(tmp_path, with_side_columns(gap).translate(str.maketrans(",.", marks)))
    assert is_red(report)
    assert "CH4=i2c0_sda CH2=i2c0_scl" in result.stdout


@pytest.mark.parametrize(
    ("row", "said"), [(",,,1,3,,,,2,3", "the channels have different"), (",,,1,3,,,,1,?", "CH4 is")]
)
def test_a_wrong_row_beside_them_keeps_its_number(tmp_path, row, said):
    assert (
        f"line {len(POINTS) + 1}: {said}" in replay(tmp_path, with_side_columns() + row)[0].stderr
    )


@pytest.mark.parametrize("word", ["∞", "Infinity"])
def test_samples_beyond_the_input_range(tmp_path, word):
    content = re.sub(r",3\.\d+", f",{word}", as_scope(POINTS))
    result, report = replay(tmp_path, re.sub(r",0\.0\d+", f",-{word}", content))
    assert is_red(report)
    assert "beyond the input range" in result.stdout


def test_two_pairs_with_frames_are_not_guessed(tmp_path):
    content = as_scope(POINTS, "TIME,CH1,CH2,CH3", "{s:.7e},{scl:.3f},{sda:.3f},{sda:.3f}")
    assert "Say which is which" in replay(tmp_path, content)[0].stderr
