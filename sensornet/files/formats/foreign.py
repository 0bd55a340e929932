"""Formats that are not read, known by their first bytes so that a refusal can name them."""

import bz2
import lzma
import re
from contextlib import suppress

from sensornet.files.origin import Origin

UNPACK = "Unpack it, and name the file or folder that comes out"
EXPORT = "Export the table as CSV"
TO_GEOJSON = "Export its points as GeoJSON or CSV"
TO_EDGE_LIST = "List its links in a CSV file with the columns source and target"
_FROM_XARRAY = (
    "Export one variable as CSV, as with "
    'xarray.open_dataset(path)["name"].to_dataframe().to_csv("name.csv")'
)
_R_DATA = rb"RD[ABX]\d\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"  # save and saveRDS
_HEAD_BYTES = 10_000

_SIGNATURES = {
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", UNPACK),
    rb"Rar!\x1a": ("a RAR archive", UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", UNPACK),
    rb"\xfd7zXZ": ("an xz archive", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", UNPACK),
    rb"CDF[\1\2\5]": ("a NetCDF file", _FROM_XARRAY),
    rb"MATLAB 7\.3": ("in MATLAB's format 7.3, which is HDF5", "Save it again with the option -v7"),
    rb"(?s)(.{512}|.{1024}|.{2048})?\x89HDF\r\n": (
        "an HDF5 or NetCDF-4 file",
        f"{_FROM_XARRAY}, or with h5py or pandas.read_hdf",
    ),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", EXPORT),
    rb"\xd0\xcf\x11\xe0": ("an xls or encrypted workbook", "Save it as plain xlsx or CSV"),
    rb"SQLite format 3\0": ("an SQLite database or a GeoPackage", EXPORT),
    rb"ARROW1\0": ("an Arrow or Feather file", "Save it as Parquet or CSV"),
    rb"\x80[\2-\5]": ("a pickle, which is never loaded", EXPORT),
    _R_DATA: ("an R data file", "Export the table with write.csv"),
    rb"\0\0\x27\x0a": ("a shapefile", TO_GEOJSON),
    rb'"TOB\d",': ("a binary Campbell log", "Convert it to TOA5"),
    rb"%PDF-": ("a PDF document", EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the data with git lfs pull"),
}
# These are matched in UTF-8, whatever the file's encoding.
_TEXT_SIGNATURES = {
    rb'(?is)(\s|(//|#)[^\n]*|/\*.*?\*/)*+(strict\s+)?(di)?graph(\s+\w+|\s*"[^"]*")?\s*\{': (
        "a Graphviz DOT graph",
        TO_EDGE_LIST,
    ),
    rb'(?s)\s*\?SNDlib|\s*<.*xmlns="http://sndlib': ("an SNDlib network", TO_EDGE_LIST),
}


def refuse_foreign(content: bytes, origin: Origin) -> None:
    if re.match(_R_DATA, unpacked := _unpacked_head(content)):
        content = unpacked  # R compresses its own files, so unpacking them would not help
    _refuse_matching(_SIGNATURES, content, origin)


def refuse_foreign_text(text: bytes, origin: Origin) -> None:
    _refuse_matching(_TEXT_SIGNATURES, text[:_HEAD_BYTES], origin)


def _refuse_matching(signatures: dict[bytes, tuple[str, str]], head: bytes, origin: Origin) -> None:
    for signature, (name, remedy) in signatures.items():
        if re.match(signature, head):
            raise origin.error(f"it is {name}", remedy)


def _unpacked_head(content: bytes) -> bytes:
    """The first bytes inside a bzip2 or xz archive."""
    with suppress(OSError, lzma.LZMAError):
        if content.startswith(b"BZh"):
            return bz2.BZ2Decompressor().decompress(content, _HEAD_BYTES)
        if content.startswith(b"\xfd7zXZ"):
            return lzma.LZMADecompressor().decompress(content, _HEAD_BYTES)
    return b""
