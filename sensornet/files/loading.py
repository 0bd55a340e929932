"""From any source to a table, an array or a graph. A file's content decides, never its name."""

from typing import NamedTuple, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from sensornet.errors import InputError
from sensornet.files import limits
from sensornet.files.content import read_bytes, to_utf8
from sensornet.files.formats.delimited import split_text
from sensornet.files.formats.foreign import refuse_foreign, refuse_foreign_text
from sensornet.files.formats.geojson import is_json, read_geojson
from sensornet.files.formats.gml import is_gml, read_gml
from sensornet.files.formats.graphml import is_xml, read_graphml
from sensornet.files.formats.matlab import Fits, read_mat
from sensornet.files.formats.matrix_market import is_matrix_market, read_matrix_market
from sensornet.files.formats.pajek import is_pajek, read_pajek
from sensornet.files.formats.parquet import read_parquet
from sensornet.files.formats.toa5 import is_toa5, table_of_toa5
from sensornet.files.formats.workbook import read_sheet
from sensornet.files.origin import Origin
from sensornet.files.tables.arrays import check_array, read_npy
from sensornet.files.tables.grid import Grid, grid_of_rows
from sensornet.files.tables.header import Vocabulary
from sensornet.files.tables.selection import chosen_rows
from sensornet.files.tables.table import NoRowsError, Table, table_of_frame
from sensornet.files.tables.tidying import table_of_grid
from sensornet.scenario.paths import MOST_FILES, is_file
from sensornet.scenario.source import File, Source
from sensornet.support.arrays import Floats, Sparse

Loaded: TypeAlias = Table | Floats | Sparse | nx.Graph


class Wanted(NamedTuple):
    """What a reader looks for."""

    vocabulary: Vocabulary
    fits: Fits = lambda shape: len(shape) == 2 and shape[0] > 1
    most_dimensions: int | None = 2
    row_labels: bool = False  # whether a frame's unnamed index of whole numbers means something
    only_links: bool = False  # whether it matters only which of a matrix's entries are not 0


def load(source: Source, wanted: Wanted, origin: Origin) -> Loaded:
    """What one file or object holds."""
    first, *others = _members(origin)
    if others:
        cause = f"it names {len(others) + 1} files, and only recordings and traces take several"
        raise origin.error(cause, "Name one, or list them under [sweep] to try each")
    loaded = _load(source, wanted, first)
    if origin.options.where:
        return chosen_rows([as_table(loaded, wanted.vocabulary, first)], origin)[0]
    return loaded


def load_tables(source: Source, vocabulary: Vocabulary, origin: Origin) -> list[Table]:
    """A table for each file that has rows."""
    members, tables = _members(origin), []
    for member in members:
        try:
            tables.append(as_table(_load(source, Wanted(vocabulary), member), vocabulary, member))
        except NoRowsError:
            if not tables and member is members[-1]:
                raise
            origin.note_ignored("Files without rows", 1)
    return chosen_rows(tables, origin)


def as_table(loaded: Loaded, vocabulary: Vocabulary, origin: Origin) -> Table:
    """A table as it is, or a two-dimensional array as a table with no header."""
    if isinstance(loaded, Table):
        return loaded
    if not isinstance(loaded, np.ndarray) or loaded.ndim != 2:
        raise origin.error("it is not a table", "Supply rows and columns")
    return table_of_frame(pd.DataFrame(loaded), vocabulary, origin).named_by_options()


def _members(origin: Origin) -> list[Origin]:
    if not (origin.is_file and origin.options.is_several):
        return [origin]
    try:
        paths = origin.options.paths()
    except InputError as error:
        raise InputError(f"{origin.key}: {error}") from None
    origin.check_size(len(paths), MOST_FILES, "files")
    size = sum(path.stat().st_size for path in paths if is_file(path))
    origin.check_size(size, limits.FILE_BYTES, "bytes")
    return [origin.member(path) for path in paths]


def _load(source: Source, wanted: Wanted, origin: Origin) -> Loaded:
    found = _read_file(wanted, origin) if origin.is_file else source
    if isinstance(found, Grid):
        front = table_of_toa5 if is_toa5(found) else table_of_grid
        return front(found, wanted.vocabulary, origin)
    if isinstance(found, pd.DataFrame):
        return table_of_frame(
            found, wanted.vocabulary, origin, wanted.row_labels
        ).named_by_options()
    if isinstance(found, np.ndarray) or sparse.issparse(found):
        check_array(found, wanted.most_dimensions, origin)
    elif not isinstance(found, nx.Graph):
        raise origin.error("it cannot be read", "Supply a file, a DataFrame, an array or a graph")
    return found


def _read_file(wanted: Wanted, origin: Origin) -> Grid | pd.DataFrame | Floats | Sparse | nx.Graph:
    content = read_bytes(origin)
    refuse_foreign(content, origin)
    if content.startswith(b"\x93NUMPY"):
        return read_npy(content, origin)
    if content.startswith(b"MATLAB 5.0 MAT"):
        return read_mat(content, wanted.fits, origin)
    if content.startswith(b"PAR1\x15"):
        return read_parquet(content, origin)
    if content.startswith((b"PK\3\4", b"PK\5\6")):
        return grid_of_rows(read_sheet(content, origin), origin)
    content = to_utf8(content, origin)
    if not _is_said_to_be_table(origin.options):
        refuse_foreign_text(content, origin)
        if is_matrix_market(content):
            return read_matrix_market(content, origin, only_links=wanted.only_links)
        if is_pajek(content):
            return read_pajek(content, origin)
    if is_xml(content):
        return read_graphml(content, origin)
    if is_json(content):
        return read_geojson(content, wanted.vocabulary, origin)
    if is_gml(content):
        return read_gml(content, origin)
    return grid_of_rows(split_text(content, wanted.vocabulary, origin), origin)


def _is_said_to_be_table(options: File) -> bool:
    """The lines of a graph or matrix format can be read as a table, by a user who says how."""
    return bool(options.skip or options.header or isinstance(options.columns, tuple))
