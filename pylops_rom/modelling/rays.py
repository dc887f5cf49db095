"""First-arrival times and their derivative, as shortest paths through a mesh that hangs from the ground.

SciPy's Dijkstra finds the paths. A time is linear in the slowness along its path, and by Fermat's principle the
path's own change does not count, so the lengths are the exact derivative. In VTI rock an edge has the group slowness
of its direction, for the mean ε and δ along it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from pylops_rom.arrays import Array, step_of
from pylops_rom.memory import require_memory
from pylops_rom.modelling.group_slowness import ratio_slopes, slowness_ratio
from pylops_rom.progress import counted
from pylops_rom.survey import Picks, Topography, VelocityModel
from pylops_rom.survey.interpolation import bilinear_matrix, interpolation_matrix
from pylops_rom.survey.model import ground_of

#: For each number of columns that an edge spans, how far it may rise or fall, in column widths. An edge may always rise
#: or fall by one row. Directions are then about 15 degrees apart, so a time is up to 1 % too long, and usually 0.2 %.
_RISES = {1: 4.1, 2: 3.1, 3: 2.1, 5: 1.1, 10: 0.0}
_STATION_REACH = 4  # Columns within which a station has an edge to every node.
_SAMPLES = 12  # The number of points at which the slowness is sampled along an edge.
_SOURCES_AT_ONCE, _COLUMNS_AT_ONCE, _JOINS_AT_ONCE = 4, 64, 2048
_LATER = 1.08
_SPARE = 0.08  # Of a window's columns. With these to spare, several batches of sources share one window.
_BYTES_A_NODE = 2000
_TOP_ROW, _THICKEST_ROW = 0.25, 2.5  # In columns' widths.
_THICKENING = 0.1  # A row is thicker by this fraction of its distance from the surface or the sea floor.

#: A function of the matrix of means along some edges, and of the sines of their angles from the vertical. It returns
#: the weight of a metre of each edge, with one set of weights for each matrix that is wanted.
_Weights: TypeAlias = Callable[[csr_array, Array], Sequence[Array | float]]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes in even columns at ``x``, each at ``depth`` metres below the ground. Values on it are ``(nx, nz)``."""

    x: Array
    depth: Array
    topography: Topography | None = None

    @classmethod
    def covering(
        cls, extent: tuple[float, float], depth: float, step: float, topography: Topography | None, floor: float = 0.0
    ) -> "Mesh":
        """Columns ``step`` apart over ``extent``, and rows that thicken away from the depth of the sea ``floor``.

        The resolution of rays grows coarser with depth in the same way.
        """
        x = extent[0] + step * np.arange(max(np.ceil((extent[1] - extent[0]) / step - 1e-9), 1) + 1)
        rows = [0.0]
        while rows[-1] < depth or len(rows) < 4:
            rows.append(rows[-1] + min(_TOP_ROW * step + _THICKENING * abs(rows[-1] - floor), _THICKEST_ROW * step))
        return cls(x, np.array(rows), topography)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of columns and rows."""
        return self.x.size, self.depth.size

    def below_datum(self, x: Array, depth: Array) -> Array:
        """The depth below the datum of points ``depth`` below the ground at ``x``."""
        return depth + (0 * x if self.topography is None else self.topography.depth(x))

    def ray_lengths(self, lengths: csr_array) -> Array:
        """The total length of all rays at each node in metres. It is smoothed, as paths favour some columns."""
        return gaussian_filter1d(lengths.sum(axis=0).reshape(self.shape), 1.0, axis=0)

    def density_on(self, model: VelocityModel, lengths: Array) -> Array:
        """Convert ray lengths at the nodes to metres of ray per square metre on a model's grid; zero above ground."""
        density = interpolation_matrix(self.x, model.x) @ (lengths / (step_of(self.x) * np.gradient(self.depth)))
        ground = ground_of(model)
        columns = zip(ground, density, strict=True)
        return np.array([np.interp(model.z - top, self.depth, rows, left=0, right=0) for top, rows in columns])


class _Window(NamedTuple):
    """The graph of traveltimes between the ``nodes`` of some columns, including the stations among them.

    ``joins`` are the edges that connect those stations. ``numbers`` numbers the edges from one: first the edges of each
    column, and then the joins.
    """

    first: int
    nodes: Array
    joins: Array
    numbers: csr_array
    graph: csr_array


class Rays:
    """The paths between the sources and the receivers of ``pairs``, whose times are not used."""

    def __init__(self, mesh: Mesh, pairs: Picks) -> None:
        columns, rows = mesh.shape
        require_memory(
            _BYTES_A_NODE * columns * rows,
            f"tracing rays through {columns} by {rows} nodes",
            "check the units of the positions, the depths and the cell size",
        )
        places = np.array([pairs.source_x + 1j * pairs.source_z, pairs.receiver_x + 1j * pairs.receiver_z])
        stations, which = np.unique(places, return_inverse=True)
        # By reciprocity either end can be the source. The cost grows with the sources, so take the end that has fewer.
        self._ends = sorted(columns * rows + which.reshape(2, -1), key=lambda ends: np.unique(ends).size)
        self._mesh, self._x = mesh, np.append(np.repeat(mesh.x, rows), stations.real)
        self._depth = np.append(np.tile(mesh.depth, columns), stations.imag)

        # Each column has the edges of the first, moved along. The stations have joins of their own.
        self._own, self._joins = self._column_edges(), np.array(self._station_edges(), np.int32)
        means = self._averaging(self._own)
        self._of_column = means[:, : means.indices.max() + 1]
        pieces = np.array_split(self._joins, 1 + self._joins.shape[1] // _JOINS_AT_ONCE, axis=1)
        self._of_joins = vstack([self._averaging(piece) for piece in pieces], format="csr")
        self._column_length, self._join_length = self._column_lengths(), self._lengths(self._joins)
        self._latest: dict[int, float] = {}

    def times(self, slowness: Array, thomsen: Sequence[Array] = ()) -> Array:
        """The first arrivals in seconds, for a vertical slowness in s/m on the mesh, and perhaps ε and δ there."""
        return self._shoot([slowness, *thomsen], None)[0]

    def trace(self, slowness: Array, thomsen: Sequence[Array] = ()) -> tuple[Array, csr_array]:
        """The first arrivals, and the length in metres of each one's path that belongs to each node."""
        times, (lengths,) = self._shoot([slowness, *thomsen], lambda means, sine: [1.0])
        return times, lengths

    def derivatives(self, slowness: Array, thomsen: Sequence[Array] = ()) -> tuple[Array, list[csr_array]]:
        """The first arrivals, and their derivatives with respect to the slowness and to each of ``thomsen``."""

        def weights(means: csr_array, sine: Array) -> Sequence[Array | float]:
            if not thomsen:
                return [1.0]
            vertical, epsilon, delta = (means @ values.ravel() for values in (slowness, *thomsen))
            slopes = ratio_slopes(sine, epsilon, delta)
            return [slowness_ratio(sine, epsilon, delta), *(vertical * slope for slope in slopes)]

        return self._shoot([slowness, *thomsen], weights)

    def _shoot(self, fields: list[Array], weights: _Weights | None) -> tuple[Array, list[csr_array]]:
        """The times for a slowness and any ε and δ. With ``weights``, also a matrix of path lengths for each set."""
        reach, rows = self._of_column.shape[1], self._mesh.depth.size
        at_joins = [self._of_joins @ values.ravel() for values in fields]
        join_slowness = _along_edges(at_joins, lambda: self._sines(self._joins, self._join_length))
        reached = [sliding_window_view(np.pad(values.ravel(), (0, reach - 1)), reach)[::rows] for values in fields]
        times, parts, window = np.zeros(self._ends[0].size), [], None
        for batch, (pair, first) in enumerate(counted(self._batches, "tracing rays")):
            if window is None or window.first != first:
                window = None  # So that two are never held.
                window = self._window(first, reached, join_slowness)
            start, end = (np.searchsorted(window.nodes, ends[pair]) for ends in self._ends)
            sources, source = np.unique(start, return_inverse=True)
            # The search need not go on long after the last arrival, which is seldom much later than last time.
            for limit in _LATER * self._latest.get(batch, np.inf), np.inf:
                arrival, previous = dijkstra(window.graph, indices=sources, return_predecessors=True, limit=limit)
                times[pair] = arrival[source, end]
                if np.isfinite(times[pair]).all():
                    break
            self._latest[batch] = times[pair].max()
            if weights is not None:
                parts.append(self._path_sums(window, previous, source, end, weights))
        matrices = [vstack(batches, format="csr") for batches in zip(*parts, strict=True)]
        del parts
        pairs = np.concatenate([pair for pair, _ in self._batches])
        return times, matrices if (np.diff(pairs) > 0).all() else [matrix[np.argsort(pairs)] for matrix in matrices]

    def _path_sums(
        self, window: _Window, previous: Array, source: Array, here: Array, weights: _Weights
    ) -> list[csr_array]:
        """A row of weighted lengths for each path, from ``here`` through the ``previous`` nodes of its ``source``."""
        count, path, steps = here.size, np.arange(here.size), []
        while (going := previous[source, here] >= 0).any():
            path, source, there = path[going], source[going], here[going]
            here = previous[source, there]
            steps.append([path, there, here])
        path, there, here = np.hstack(steps) if steps else np.empty((3, 0), int)
        used, which = np.unique(window.numbers[there, here] - 1 if steps else path, return_inverse=True)
        (lengths, sines, means), places = self._along(window, used), (path.astype(np.int32), which.astype(np.int32))
        return [
            csr_array(((weight * lengths)[which], places), (count, used.size)) @ means
            for weight in weights(means, sines)
        ]

    def _along(self, window: _Window, edges: Array) -> tuple[Array, Array, csr_array]:
        """The lengths and sines of some edges of a window, in ascending order, and the matrix of means along them."""
        (columns, rows), kinds = self._mesh.shape, self._own.shape[1]
        column, kind = np.divmod(edges[edges < self._width * kinds] + window.first * kinds, kinds)
        means, joins = self._of_column[kind], window.joins[edges[kind.size :] - self._width * kinds]
        nodes = means.indices + np.repeat(column * rows, np.diff(means.indptr))
        means = csr_array((means.data, nodes, means.indptr), (kind.size, columns * rows))
        lengths = np.append(self._column_length[column, kind], self._join_length[joins])
        sines = self._sines(np.hstack([self._own[:, kind], self._joins[:, joins]]), lengths)
        return lengths, sines, vstack([means, self._of_joins[joins]], format="csr")

    def _sines(self, ends: Array, lengths: Array) -> Array:
        """The sines of the angles between edges and the vertical."""
        return np.minimum(np.abs(self._x[ends[1]] - self._x[ends[0]]) / lengths, 1)

    @cached_property
    def _needs(self) -> list[tuple[Array, int, int]]:
        """For each batch of sources: its pairs, the first column that it can need, and the column after the last."""
        batch, found = np.unique(self._ends[0], return_inverse=True)[1] // _SOURCES_AT_ONCE, []
        for pairs in np.split(np.argsort(batch, kind="stable"), np.cumsum(np.bincount(batch))[:-1]):
            x = self._x[[ends[pairs] for ends in self._ends]]
            margin = _STATION_REACH * step_of(self._mesh.x) + self._depth.max() / 4
            start, stop = np.searchsorted(self._mesh.x, [x.min() - margin, x.max() + margin]).tolist()
            found.append((pairs, start, stop))
        return found

    @cached_property
    def _width(self) -> int:
        """The number of columns in the window in which rays are sought.

        With a window, the run time is proportional to the length of the line, and the graph does not grow with it.
        """
        return min(round((1 + _SPARE) * max(stop - start for _, start, stop in self._needs)), self._mesh.x.size)

    @cached_property
    def _batches(self) -> list[tuple[Array, int]]:
        """For each batch of sources: its pairs, and the first column of its window."""
        batches: list[tuple[Array, int]] = []
        for pairs, start, stop in self._needs:
            is_inside = bool(batches) and batches[-1][1] <= start and stop <= batches[-1][1] + self._width
            batches.append((pairs, batches[-1][1] if is_inside else min(start, self._mesh.x.size - self._width)))
        return batches

    @cached_property
    def _first_window(self) -> csr_array:
        """The number of each edge between mesh nodes in the first window, counted from one, as a sparse matrix."""
        ends, count = self._moved(np.arange(self._width)), self._width * self._mesh.depth.size
        numbers = np.flatnonzero(ends[1] < count).astype(np.int32)
        return _both_ways(numbers + 1, ends[:, numbers], count)

    def _window(self, first: int, reached: list[Array], at_joins: Array) -> _Window:
        """The window from column ``first`` on.

        ``reached`` holds the fields at the nodes that each column's edges reach, and ``at_joins`` is the slowness along
        each join.
        """
        mesh, part = self._first_window, slice(first, first + self._width)
        left, right = np.array([-np.inf, *self._mesh.x, np.inf])[[first, part.stop + 1]]
        inside = (self._x > left) & (self._x < right)
        nodes, joins = np.flatnonzero(inside), np.flatnonzero(inside[self._joins].all(axis=0))
        lengths, means = self._column_length[part], [(self._of_column @ values[part].T).T for values in reached]
        own = lengths * _along_edges(means, lambda: self._sines(self._own, lengths))
        del means
        times = np.concatenate([[0], own.ravel(), self._join_length[joins] * at_joins[joins]])
        pointers = np.pad(mesh.indptr, (0, nodes.size - mesh.shape[0]), mode="edge")
        ends = np.searchsorted(nodes, self._joins[:, joins]).astype(np.int32)
        numbers = _both_ways(np.arange(own.size + 1, times.size, dtype=np.int32), ends, nodes.size)
        numbers = csr_array((mesh.data, mesh.indices, pointers), numbers.shape) + numbers
        graph = csr_array((times[numbers.data], numbers.indices, numbers.indptr), numbers.shape)
        return _Window(first, nodes, joins, numbers, graph)

    def _moved(self, columns: Array) -> Array:
        """Both ends of each edge that begins in these columns. Some end beyond the mesh."""
        return (self._own[:, None, :] + self._mesh.depth.size * columns[:, None]).astype(np.int32).reshape(2, -1)

    def _column_lengths(self) -> Array:
        """The lengths of the edges that begin in each column, ``(columns, kinds)``. Only topography makes them vary."""
        (columns, rows), kinds = self._mesh.shape, self._own.shape[1]
        if self._mesh.topography is None:
            return np.broadcast_to(self._lengths(self._own), (columns, kinds))
        lengths = np.empty((columns, kinds), np.float32)
        for part in np.array_split(np.arange(columns), 1 + columns // _COLUMNS_AT_ONCE):
            lengths[part] = self._lengths(np.minimum(self._moved(part), columns * rows - 1)).reshape(-1, kinds)
        return lengths

    def _column_edges(self) -> Array:
        """Both ends of each edge that begins in the first column."""
        (columns, rows), depth = self._mesh.shape, self._mesh.depth
        rise, apart = np.abs(depth - depth[:, None]) / step_of(self._mesh.x), np.arange(rows) - np.arange(rows)[:, None]
        wanted = {
            span: ((rise <= most) | (np.abs(apart) == 1)) & (np.gcd(span, apart) == 1) for span, most in _RISES.items()
        }
        spans = {span: np.nonzero(mask) for span, mask in {0: apart == 1, **wanted}.items() if span < columns}
        return np.hstack([[start, span * rows + end] for span, (start, end) in spans.items()])

    def _station_edges(self) -> tuple[Array, Array]:
        """Both ends of each join. A station can stand anywhere, so it is a node of its own, joined to all near it."""
        first, reach = self._mesh.x.size * self._mesh.depth.size, _STATION_REACH * step_of(self._mesh.x)
        order = np.argsort(self._x, kind="stable")
        limits = np.searchsorted(self._x[order], self._x[first:, None] + [-reach, reach])
        ends = []
        for station, (start, stop) in enumerate(limits, first):
            near = order[start:stop][order[start:stop] < station]
            down = np.abs(self._depth[near] - self._depth[station])
            near = near[down <= max(reach, down.min())]
            ends.append([near, np.full(near.size, station)])
        near, station = np.hstack(ends)
        return near, station

    def _lengths(self, ends: Array) -> Array:
        """The lengths of edges. An edge is straight, but follows the ground where it would cross a hollow."""
        mesh, (first, last) = self._mesh, self._x[ends]
        upper, lower = mesh.below_datum(self._x, self._depth)[ends]
        least = 1e-9 * step_of(mesh.x)  # Dijkstra takes an edge of no length for no edge.
        if mesh.topography is None:
            return np.maximum(np.hypot(last - first, lower - upper), least)
        total, before = np.zeros(first.size), upper
        for part in np.arange(1, _SAMPLES + 1) / _SAMPLES:
            z = np.maximum(upper + part * (lower - upper), mesh.topography.depth(first + part * (last - first)))
            total, before = total + np.hypot((last - first) / _SAMPLES, z - before), z
        return np.maximum(total, least)

    def _averaging(self, ends: Array) -> csr_array:
        """The matrix of mean values along edges."""
        part = (np.arange(_SAMPLES)[:, None] + 0.5) / _SAMPLES
        x, depth = (first + part * (last - first) for first, last in (self._x[ends], self._depth[ends]))
        return bilinear_matrix((self._mesh.x, self._mesh.depth), x, depth)


def _along_edges(means: list[Array], sines: Callable[[], Array]) -> Array:
    """The slowness along edges, from their mean vertical slowness and any ε and δ."""
    return means[0] if len(means) == 1 else means[0] * slowness_ratio(sines(), *means[1:])


def _both_ways(values: Array, ends: Array, count: int) -> csr_array:
    one_way = csr_array((values, tuple(ends)), (count, count))
    return one_way + one_way.T
