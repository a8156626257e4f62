"""The boost converters as switching circuits in ngspice, beside the model's estimate.

The netlists are built from datasheet values alone and share nothing with the model.
"""

import re
import subprocess
from typing import NamedTuple

from ncpemu import Board

_POWER_STAGE = """boost
Vbat bat 0 {vbat}
Vcoil bat a 0
Rcoil a b {series_ohm}
L1 b sw 22u
S1 sw 0 gate 0 power
.model power SW(vt=0 vh=0.5 ron={switch_ohm} roff=1e7)
* A diode with a constant drop of 0.35 V: a sharp junction that drops 6 mV, and a source.
D1 sw k sharp
.model sharp D(is=1e-6 n=0.02)
Vdrop k out 0.344
Cout out 0 470n ic={knee}
Bleds out led I = max(0, (V(out, led) - {knee}) / {string_ohm})
Vleds led fb 0
Rsense fb 0 {rsense}
* High while the switch is open, for counting cycles.
Vone one 0 1
Rphase one phase 1k
S3 phase 0 gate 0 power
{control}
* With the default tolerance of 10 mV, the sharp diode would let false spikes through.
.options method=gear reltol=1e-5
.tran 1n {end}u {settled}u 1n uic
.meas tran current_a avg i(Vleds)
.meas tran vout_v avg v(out)
.meas tran coil_a avg i(Vcoil)
.meas tran first when v(phase)=0.5 rise=2
.meas tran last when v(phase)=0.5 rise=12
.end
"""
_PEAK_AND_VALLEY = """* The comparators' verdict reaches the switch through a 60 ns delay line.
Bcompare ahead 0 V = ({middle} - i(Vcoil)) / {swing}
T1 ahead 0 gate 0 z0=50 td=60n rel=10 abs=10
Rend gate 0 50
"""
_FIXED_OFF_TIME = """* A PI loop sets the peak, which opens the switch for 320 ns.
Berror error 0 V = (0.2 - v(fb)) / {rsense}
Bintegrate 0 sum I = v(sum) > 0.35 && v(error) > 0 ? 0 : 10 * v(error)
Csum sum 0 {loop_s} ic=0.05
Bpeak peak 0 V = min(0.35, v(sum) + 10 * v(error))
Itimer 0 timer 1m
Ctimer timer 0 320p
S2 timer 0 gate 0 quick
.model quick SW(vt=0 vh=0.5 ron=1 roff=1e9)
Bdecide decided 0 V = v(timer) > 1 ? 1 : (i(Vcoil) > v(peak) ? -1 : 0)
Rgate decided gate 1
Cgate gate 0 100p
"""
_OWN_SUPPLY_A = {"NCP5008": 0.6e-3, "NCP5006": 0.5e-3}
QUANTITIES = ("current_a", "vout_v", "ibat_a", "switching_hz")


class Case(NamedTuple):
    chip: str
    vbat_v: float
    series: int
    setting: int
    """The NCP5008's level at 30 kΩ, or the NCP5006's sense resistor in ohms."""


def simulate(case: Case) -> dict[str, float]:
    string_ohm, knee_v = 10 * case.series, 3.2 * case.series  # 3.4 V at 20 mA, and 10 Ω
    if case.chip == "NCP5008":
        unit_a = 1.24 / 30e3 * 746
        peak_a, valley_a = unit_a * (case.setting + 0.5), unit_a / 2
        control = _PEAK_AND_VALLEY.format(middle=(peak_a + valley_a) / 2, swing=peak_a - valley_a)
        parts = {"series_ohm": 0.71 + 1.8, "switch_ohm": 2.2, "rsense": 1e-3}
    else:
        loop_s = (string_ohm + case.setting) * 470e-9
        control = _FIXED_OFF_TIME.format(rsense=case.setting, loop_s=loop_s)
        parts = {"series_ohm": 0.71, "switch_ohm": 1.7, "rsense": case.setting}
    netlist = _POWER_STAGE.format(
        vbat=case.vbat_v,
        knee=knee_v,
        string_ohm=string_ohm,
        control=control,
        settled=180,
        end=300,
        **parts,
    )
    run = subprocess.run(
        ["ngspice", "-b"], input=netlist, capture_output=True, text=True, check=True
    )
    found = {name: float(value) for name, value in re.findall(r"(?m)^(\w+) += +(\S+)", run.stdout)}
    return {
        "current_a": found["current_a"],
        "vout_v": found["vout_v"],
        "ibat_a": found["coil_a"] + _OWN_SUPPLY_A[case.chip],
        "switching_hz": 10 / (found["last"] - found["first"]),
    }


def estimate(case: Case) -> dict[str, float]:
    device = {"chip": case.chip, "leds": {"series": case.series, "vf": 3.4}}
    if case.chip == "NCP5008":
        device |= {"pins": {"cs": 4, "clock": 5}}
        steps = [(0, 4, 0), *[(500, 5, 1), (500, 5, 0)] * case.setting, (500, 4, 1)]
    else:
        device |= {"pins": {"en": 4}, "rsense": case.setting}
        steps = [(0, 4, 1)]
    board = Board({"vbat": case.vbat_v, "devices": {"boost": device}})
    board.gpio_sequence(steps, settle_ns=1_000_000)
    state = board.call("device.get", device="boost")
    return {key: (state | state["leds"]["string"])[key] for key in QUANTITIES}
