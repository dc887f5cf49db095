"""Small SEG-Y files for tests, packed byte by byte from the standard and without the package."""

import struct

import numpy as np

TRACE_BYTES = {
    "record": (9, "i"),
    "channel": (13, "i"),
    "shot_point": (17, "i"),
    "cdp": (21, "i"),
    "kind": (29, "h"),
    "offset": (37, "i"),
    "receiver_elevation": (41, "i"),
    "source_elevation": (45, "i"),
    "source_depth": (49, "i"),
    "receiver_water": (65, "i"),
    "elevation_scalar": (69, "h"),
    "scalar": (71, "h"),
    "sx": (73, "i"),
    "sy": (77, "i"),
    "gx": (81, "i"),
    "gy": (85, "i"),
    "units": (89, "h"),
    "lag": (107, "h"),
    "delay": (109, "h"),
    "samples": (115, "H"),
    "interval": (117, "H"),
    "gain": (121, "h"),
    "weight": (169, "h"),
    "cdp_x": (181, "i"),
    "cdp_y": (185, "i"),
    "spare": (197, "i"),
    "time_scalar": (215, "h"),
    "spare_float": (221, "f"),
    "float_sx": (73, "f"),
    "float_gx": (81, "f"),
    "d1": (181, "f"),
    "f1": (185, "f"),
    "d2": (189, "f"),
    "f2": (193, "f"),
}
BINARY_BYTES = {
    "interval": (3217, "H"),
    "samples": (3221, "H"),
    "format": (3225, "H"),
    "recovery": (3253, "h"),
    "measurement_system": (3255, "h"),
    "long_samples": (3269, "I"),
    "exact_interval": (3273, "d"),
    "revision": (3501, "B"),
    "minor_revision": (3502, "B"),
    "text_headers": (3505, "h"),
    "extra_trace_headers": (3507, "i"),
    "first_trace": (3521, "Q"),
    "trailers": (3529, "i"),
}
TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}


def ibm_words(values):
    mantissa, exponent = np.frexp(np.abs(values).astype(float))
    hexadecimal = -(-exponent // 4)
    fraction = np.ldexp(mantissa, 24 + exponent - 4 * hexadecimal).astype(np.int64)
    return np.where(values == 0, 0, (values < 0) * 2**31 + (hexadecimal + 64) * 2**24 + fraction)


def sample_bytes(values, code, order):
    if code == 1:
        return ibm_words(values).astype(order + "u4").tobytes()
    if code in (7, 15):
        ending = "big" if order == ">" else "little"
        return b"".join(int(value).to_bytes(3, ending, signed=code == 7) for value in values)
    return values.astype(order + TYPES[code]).tobytes()


def packed(size, places, values, order):
    block = bytearray(size)
    for name, value in values.items():
        byte, kind = places[name]
        struct.pack_into(order + kind, block, byte - 1, value if kind in "df" else round(float(value)))
    return bytes(block)


def write_file(path, data, *, code=5, order=">", binary=None, text="C 1 TEST", extended=b"", **fields):
    """Write traces with header fields, one value for all or one for each. A .su file has no file headers."""
    fields = {"samples": data.shape[1], "interval": 4000, "kind": 1, **fields}
    binary = {"samples": data.shape[1], "interval": 4000, "format": code, "revision": 1, **(binary or {})}
    parts = [text.ljust(3200).encode("cp037"), packed(3600, BINARY_BYTES, binary, order)[3200:], extended]
    parts = [] if ".su" in path.suffixes else parts
    columns = {name: np.broadcast_to(values, len(data)) for name, values in fields.items()}
    for row, trace in enumerate(data):
        parts.append(packed(240, TRACE_BYTES, {name: values[row] for name, values in columns.items()}, order))
        parts.append(sample_bytes(trace, code, order))
    path.write_bytes(b"".join(parts))
    return path


def noise(count, samples=20):
    """Whole numbers from 1 to 100, which every sample format holds exactly."""
    return np.random.default_rng(0).integers(1, 101, (count, samples)).astype(np.float32)


def spread(sources=(100, 150, 200), receivers=(100, 125, 150, 175)):
    """The header fields of every shot into every receiver, shot by shot."""
    shot, channel = np.divmod(np.arange(len(sources) * len(receivers)), len(receivers))
    sx, gx = np.asarray(sources)[shot], np.asarray(receivers)[channel]
    return {"record": shot + 1, "channel": channel + 1, "sx": sx, "gx": gx}


def write_line(path, data=None, **options):
    """Three shots into four receivers. The right result is ``LINE`` unless ``data`` are given."""
    return write_file(path, noise(12) if data is None else data, **{**spread(), **options})


LINE = noise(12).reshape(3, 4, 20)
