"""MAT files of versions 4 and 5 (which MATLAB's -v6 and -v7 also write).

SciPy's reader is not used: it loads whole variables with no limit on their unpacked size, and a
damaged type code can crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gentwin.measurements.logs.formats.refusals import (
    MAX_WHOLE_BYTES,
    refusing_damage,
    require_size,
    require_width,
)
from gentwin.measurements.logs.formats.simulation_results import named_results
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.formats.variables import Variable, VariableTable, matrix_shape

_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_V5_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_V5_TYPES |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMERIC_CLASSES, _OBJECT_CLASS = 2, range(6, 16), 17
_TEXT_CLASS, _TEXT_TYPES = 4, {16: "u1", 17: "u2", 18: "u4"}
_MOST_CHARACTERS = 20_000_000
_COMPLEX_FLAG = 0x800


@dataclass
class _Contents:
    source: Source
    order: str = "<"
    variables: list[Variable] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=dict)
    unpacked_bytes: int = 0

    def add_text(self, name: str, codes: np.ndarray, sides: list[int]) -> None:
        if len(codes) == math.prod(sides) <= _MOST_CHARACTERS and len(sides) == 2:
            rows = (
                codes.astype(np.int64).clip(0, 0xD7FF).reshape(sides, order="F").tolist()
                if len(codes)
                else []
            )
            self.texts[name] = ["".join(map(chr, row)) for row in rows]
        else:
            self.skipped.append(name)

    def add(self, name: str, values: np.ndarray, sides: list[int]) -> None:
        if len(values) != math.prod(sides):
            raise ValueError("the sizes do not match the data")
        if (shape := matrix_shape(sides)) is None:
            self.skipped.append(name)
            return
        matrix = values.reshape(shape, order="F")
        self.variables.append(Variable(name, shape, lambda rows, columns: matrix[rows, columns]))
        require_width(self.source, len(self.variables))


def open_mat(source: Source, version: int) -> VariableTable:
    contents = _Contents(source)
    with refusing_damage(source, "a MATLAB file"):
        # Mapped, so that only the pages of the batch in hand need to be in memory.
        content = np.memmap(source.path, np.uint8, mode="r").data
        (_read_v4 if version == 4 else _read_v5)(content, contents)
        variables = named_results(source, contents.variables, contents.texts)
        return VariableTable(source, f"MATLAB v{version}", variables, contents.skipped)


def _read_v4(content: memoryview, contents: _Contents) -> None:
    at = 0
    while at < len(content):
        order = "<" if struct.unpack_from("<I", content, at)[0] < 1000 else ">"
        kind, rows, columns, imaginary, name_bytes = struct.unpack_from(order + "5I", content, at)
        name = _text(content[at + 20 : at + 20 + name_bytes])
        at += 20 + name_bytes
        values = np.frombuffer(content, order + _V4_TYPES[kind // 10 % 10], rows * columns, at)
        at += values.nbytes * (2 if imaginary else 1)
        if kind % 10 == 0 and not imaginary:
            contents.add(name, values, [rows, columns])
        elif kind % 10 == 1:
            contents.add_text(name, values, [rows, columns])
        else:
            contents.skipped.append(name)
    names = [each.name for each in contents.variables]
    if len(set(names)) < len(names):
        raise ValueError("a variable is there twice")


def _read_v5(content: memoryview, contents: _Contents) -> None:
    contents.order = {b"IM": "<", b"MI": ">"}[bytes(content[126:128])]
    for kind, body in _elements(content[128:], contents.order):
        if kind == _COMPRESSED:
            kind, body = next(_elements(_inflated(body, contents), contents.order))
        if kind != _MATRIX:
            raise ValueError("not a variable")
        _read_matrix(body, "", contents)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(order + "2I", content, at)
        if kind >> 16:  # Up to four bytes share the eight of their tag.
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(content):
            raise ValueError("an element runs past the end")
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _inflated(packed: memoryview, contents: _Contents) -> memoryview:
    # The tag states the unpacked size, so a file over the limit is refused before it is unpacked.
    tag = zlib.decompressobj().decompress(packed[:65536], 8)
    size = 8 + struct.unpack(contents.order + "2I", tag)[1]
    contents.unpacked_bytes += size
    require_size(contents.source, contents.unpacked_bytes, unpacked=True, whole=True)
    inflater = zlib.decompressobj()
    content = inflater.decompress(packed, min(size, MAX_WHOLE_BYTES) + 8)
    if not inflater.eof:
        raise ValueError("the packed data does not end")
    return memoryview(content)


def _read_matrix(body: memoryview, name: str, contents: _Contents) -> None:
    if not len(body):
        return
    order, parts = contents.order, _elements(body, contents.order)
    (flags,) = struct.unpack_from(order + "I", next(parts)[1])
    array_class = flags & 0xFF
    if array_class == _OBJECT_CLASS:  # It has no sizes; its name comes next.
        contents.skipped.append(name or _text(next(parts)[1]))
        return
    sides = np.frombuffer(next(parts)[1], order + "u4").tolist()
    name += _text(next(parts)[1])
    if not name:  # The workspace in which MATLAB keeps its objects.
        return
    if array_class in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG:
        kind, data = next(parts)
        contents.add(name, np.frombuffer(data, order + _V5_TYPES[kind]), sides)
    elif array_class == _TEXT_CLASS:
        kind, data = next(parts)
        contents.add_text(name, np.frombuffer(data, order + (_V5_TYPES | _TEXT_TYPES)[kind]), sides)
    elif array_class == _STRUCT_CLASS:
        (width,) = struct.unpack(order + "I", next(parts)[1])
        names = next(parts)[1]
        fields = [_text(names[at : at + width]) for at in range(0, len(names), width or 1)]
        for at, (_, member) in enumerate(parts):
            element, which = divmod(at, len(fields))
            owner = name if math.prod(sides) == 1 else f"{name}({element + 1})"
            _read_matrix(member, f"{owner}.{fields[which]}", contents)
    else:
        contents.skipped.append(name)


def _text(content: memoryview) -> str:
    return bytes(content[:256]).partition(b"\0")[0].decode("latin-1")
