"""Small SEG-2 files for tests, packed byte by byte from the standard and without the package."""

import struct

import numpy as np

TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}


def strings(values, order):
    block = b""
    for keyword, value in values.items():
        text = f"{keyword} {value}".encode("latin-1") + b"\0"
        block += struct.pack(order + "H", len(text) + 2) + text
    return block + bytes(2 + -(len(block) + 2) % 4)


def twenty_bit(trace, order):
    words = []
    for group in np.append(trace, np.zeros(-len(trace) % 4)).astype(int).reshape(-1, 4).tolist():
        exponents = [max(abs(value).bit_length() - 15, 0) for value in group]
        mantissas = [abs(value) >> shift for value, shift in zip(group, exponents, strict=True)]
        words.append(sum(shift << 4 * k for k, shift in enumerate(exponents)))
        words += [size ^ 0xFFFF if value < 0 else size for value, size in zip(group, mantissas, strict=True)]
    return struct.pack(f"{order}{len(words)}H", *words)


def write_seg2(path, data, *, code=4, order="<", common=None, **keywords):
    """One record. A keyword that is a list has a value for each trace, and one that is None is left out."""
    keywords = {"SAMPLE_INTERVAL": 0.00025, "CHANNEL_NUMBER": list(range(1, len(data) + 1)), **keywords}
    room, blocks = 4 * len(data) + 8, []
    for row, trace in enumerate(data):
        own = {name: v[row] if isinstance(v, list) else v for name, v in keywords.items() if v is not None}
        samples = twenty_bit(trace, order) if code == 3 else trace.astype(order + TYPES.get(code, "f4")).tobytes()
        text = strings(own, order)
        fixed = struct.pack(order + "2H2IB", 0x4422, 32 + len(text), len(samples), len(trace), code)
        blocks.append(fixed.ljust(32, b"\0") + text + samples)
    text = strings(common or {"UNITS": "METERS"}, order)
    starts = 32 + room + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(order + "4H6B", 0x3A55, 1, room, len(data), 1, 0, 0, 1, 10, 0).ljust(32, b"\0")
    path.write_bytes(head + struct.pack(f"{order}{len(data)}I", *starts).ljust(room, b"\0") + text + b"".join(blocks))
    return path
