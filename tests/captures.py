"""Captures of an I²C bus, in each format that a logic analyser saves."""

import io
import zipfile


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
