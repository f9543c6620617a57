"""MAT files of version 7.3, and other HDF5 files of plain vectors and matrices."""

import h5py
import numpy as np

from gentwin.measurements.logs.formats.refusals import refusing_damage, require_size, require_width
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.formats.variables import Variable, VariableTable, matrix_shape

_NUMERIC_CLASSES = (b"double", b"single", b"logical", b"int", b"uint")


def open_hdf5(source: Source, from_matlab: bool) -> VariableTable:
    variables: list[Variable] = []
    skipped: list[str] = []
    sizes: list[int] = []

    def visit(path: str, node: h5py.HLObject) -> None:
        if path.startswith("#") or not isinstance(node, h5py.Dataset):
            return
        name = path.replace("/", ".")
        shape = matrix_shape(node.shape or ()) if _holds_numbers(node) else None
        if shape is None:
            skipped.append(name)
            return
        sizes.append(node.nbytes)
        require_size(source, sum(sizes), unpacked=True)
        if node.chunks:  # A chunk is unpacked whole.
            chunk_bytes = int(np.prod(node.chunks, dtype=float)) * node.dtype.itemsize
            require_size(source, chunk_bytes, unpacked=True, whole=True)
        variables.append(_variable(source, path, name, node.shape, shape))
        require_width(source, len(variables))

    with refusing_damage(source, "a MATLAB file" if from_matlab else "an HDF5 file"):
        with h5py.File(source.path, "r", locking=False) as file:
            file.visititems(visit)  # Follows no link to another file.
        return VariableTable(source, "MATLAB v7.3" if from_matlab else "HDF5", variables, skipped)


def _holds_numbers(dataset: h5py.Dataset) -> bool:
    # MATLAB stores text, objects and the sizes of empty arrays as integers too.
    matlab_class = bytes(np.bytes_(dataset.attrs.get("MATLAB_class", b"double")))
    return (
        dataset.dtype.kind in "fiub"
        and matlab_class.startswith(_NUMERIC_CLASSES)
        and "MATLAB_empty" not in dataset.attrs
        and "MATLAB_sparse" not in dataset.parent.attrs
        and not (dataset.external or dataset.is_virtual)
    )


def _variable(
    source: Source, path: str, name: str, sides: tuple[int, ...], shape: tuple[int, int]
) -> Variable:
    long_axes = [axis for axis, side in enumerate(sides) if side != 1]

    def read(rows: slice, columns: slice) -> np.ndarray:
        parts = dict(zip(reversed(long_axes), (columns, rows), strict=False))
        with h5py.File(source.path, "r", locking=False) as file:
            values = file[path][tuple(parts.get(axis, 0) for axis in range(len(sides)))]
        return np.atleast_2d(values)

    return Variable(name, shape, read)
