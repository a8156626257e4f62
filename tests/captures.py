"""Captures of an I²C bus, in each format that a logic analyser or an oscilloscope saves."""

import io
import random
import zipfile
from itertools import count


def bus_samples(*frames, stretch=0):
    """SCL in bit 0 and SDA in bit 1, four samples a bit. A frame is [(byte, is ACKed), …], and
    one that follows None begins with a repeated START."""
    samples = [3] * 4
    for frame, following in zip(frames, [*frames[1:], []], strict=True):
        if frame is None:
            continue
        samples += [3, 3, 1, 1]
        for byte, ack in frame:
            for index, bit in enumerate([*map(int, f"{byte:08b}"), int(not ack)]):
                low = [samples[-1] & 2] + [2 * bit] * (1 + stretch * (index == 8))
                samples += [*low, 2 * bit + 1, 2 * bit + 1]
        samples += [samples[-1] & 2] + ([2] if following is None else [0, 1, 1, 3, 3])
    return bytes(samples)


def as_session(samples, unit=1, chunk=None, shift=0, rate="400 kHz", metadata=None):
    """Version 1, or with `chunk`, version 2 in parts of so many samples."""
    data = b"".join((each << shift).to_bytes(unit, "little") for each in samples)
    metadata = metadata or (
        "[global]\nsigrok version=0.5.2\n[device 1]\ncapturefile=logic-1\n"
        f"total probes={8 * unit}\n"
        f"samplerate={rate}\nprobe{shift + 1}=SCL\nprobe{shift + 2}=SDA\nunitsize={unit}\n"
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        parts = {"version": "2" if chunk else "1", "metadata": metadata}
        size = (chunk or 0) * unit
        parts |= (
            {f"logic-1-{1 + at // size}": data[at : at + size] for at in range(0, len(data), size)}
            if chunk
            else {"logic-1": data}
        )
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def as_saleae(samples, period_s=2.5e-6, start_s=0.0):
    rows = ["Time [s],SCL,SDA"]
    for index, sample in enumerate(samples):
        if index == 0 or sample != samples[index - 1]:
            rows.append(f"{start_s + index * period_s:.9f},{sample & 1},{sample >> 1}")
    return "\n".join(rows) + "\n"


def as_volts(samples, high_v=3.3, rise=0.5, noise_v=0.05, seed=0):
    """(SCL, SDA) at ten points a sample. A wire falls at once, and rises through its pull-up."""
    rng, now, points = random.Random(seed), [high_v, high_v], []
    for sample in samples:
        for _ in range(10):
            now = [
                v + rise * (high_v - v) if sample >> bit & 1 else 0.1 for bit, v in enumerate(now)
            ]
            points.append([v + rng.uniform(-noise_v, noise_v) for v in now])
    return points


def as_scope(points, header="TIME,SCL,SDA", row="{s:.7e},{scl:.3f},{sda:.3f}", period_s=2.5e-7):
    times = ((index, (index - 50) * period_s) for index in range(len(points)))
    rows = [
        row.format(index=index, s=s, us=s * 1e6, scl=scl, sda=sda, scl_mv=scl * 1e3)
        for (index, s), (scl, sda) in zip(times, points, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def as_event_table(*frames, byte_s=9e-5):
    """Logic 2's table of frames that are as for `bus_samples`."""
    rows, times = ['name,type,start_time,duration,"ack","address","read","data"'], count(0, byte_s)
    for frame, following in zip(frames, [*frames[1:], []], strict=True):
        if frame is None:
            continue
        (address, ack), *data = [(byte, str(bool(ack)).lower()) for byte, ack in frame]
        read = "true" if address & 1 else "false"
        events = [("start", ",,,"), ("address", f"{ack},0x{address >> 1:02X},{read},")]
        events += [("data", f"{ack},,,0x{byte:02X}") for byte, ack in data]
        events += [("stop", ",,,")] * (following is not None)
        rows += [f'"I2C","{kind}",{next(times):.9f},{byte_s},{rest}' for kind, rest in events]
    return "\n".join([*rows, ""])


def as_byte_table(*frames, bits=7, radix="0x{:02X}", byte_s=9e-5, numbered=True):
    """The export with a row for each data byte, and one for an address that was not ACKed."""
    rows, times = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"], count(0, byte_s)
    for packet, ((address, is_there), *data) in enumerate(filter(None, frames)):
        way, shown = "Read" if address & 1 else "Write", radix.format(address >> 8 - bits)
        address_s = next(times)
        rows += [] if is_there else [f"{address_s:.9f},,{shown},,{way},NAK"]
        for byte, ack in data:
            cells = packet * numbered, shown, radix.format(byte), way, "ACK" if ack else "NAK"
            rows.append(",".join(map(str, (f"{next(times):.9f}", *cells))))
    return "\n".join([*rows, ""])
