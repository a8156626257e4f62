import pytest

from ncpemu.protocols.captures import vcd_writer
from ncpemu.protocols.captures.capture import END, CaptureError, text_lines
from ncpemu.protocols.captures.vcd_reader import VcdCapture

HEADER = """\
$date tomorrow, café $end
$timescale 100 ps $end
$scope module top $end
$var wire 1 ! clk $end
$var reg 3 " port [6:4] $end
$var real 64 # volts $end
$upscope $end
$enddefinitions $end
"""


def read(raw):
    raw = raw.encode() if isinstance(raw, str) else raw
    capture = VcdCapture(text_lines(raw[at : at + 64] for at in range(0, len(raw), 64)))
    moments = {}
    for time_ns, place, level in capture.changes(capture.signals):
        moments.setdefault(time_ns, {}).update(
            {} if place == END else {capture.signals[place].name: level}
        )
    return list(moments.items())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_scalars_vectors_and_times(encoding, ending):
    text = HEADER + '#0 $dumpvars x! bz " r1.5 # $end\n#15\n1! b10 "\n#20\n#30 b1x "\n#400'
    assert read(text.replace("\n", ending).encode(encoding)) == [
        (0, {"port[4]": None, "port[5]": None, "port[6]": None}),
        (1, {"clk": 1, "port[4]": 0, "port[5]": 1, "port[6]": 0}),
        (3, {"port[5]": 1, "port[6]": 0}),
        (40, {}),
    ]


def test_sigroks_preamble_and_sample_rate():
    preamble = "META samplerate: 1\n$comment Acquisition with 2/8 channels at 24 MHz $end\n"
    assert VcdCapture((preamble + HEADER).splitlines()).sample_ns == pytest.approx(1000 / 24)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEADER + "#5\n1!\n#4\n", 11, "time goes back"),
        (HEADER + "#5\n1?\n", 10, "no .var has the code"),
        (HEADER + "#5\nhello world\n", 10, "no .var has the code"),
        (HEADER + "#5\n%%%\n", 10, "not a valid VCD"),
        (HEADER + "#5\n#\n", 10, "not a valid VCD"),
        (HEADER + "#5 $comment cut", 9, "middle of a command"),
        (HEADER.replace("$timescale 100 ps $end", ""), 8, "no .timescale"),
        (HEADER.replace("$enddefinitions $end", ""), 7, "no .enddefinitions"),
        ("$comment ncpemu-settings [1] $end\n" + HEADER, 1, "damaged"),
        ("", 1, "not a valid VCD"),
    ],
)
def test_a_malformed_file_is_refused_with_its_line(text, line, cause):
    with pytest.raises(CaptureError, match=cause) as caught:
        read(text)
    assert caught.value.line == line


def test_names_cannot_break_out_of_a_declaration():
    names = ["a $end", "A_$END", "1é"]
    waveforms = [vcd_writer.Waveform("pins", name, [(0, 1)]) for name in names]
    settings = [(0, "env.set", {"device": "x $end"})]
    capture = VcdCapture(vcd_writer.write(waveforms, 0, 5, settings).splitlines())
    assert [each.name for each in capture.signals] == ["a__end", "A__END_", "_1_"]
    assert capture.settings == settings
