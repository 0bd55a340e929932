"""Where nodes are, and which are near each other."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sensornet.support import limits
from sensornet.support.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class Geometry:
    """Coordinates in a plane or in space, or latitude and longitude with distances in km."""

    positions: Floats
    geographic: bool = False

    @property
    def x_and_y(self) -> Floats:
        """Two rows, which on a globe are longitude and latitude."""
        return self.positions.T[[1, 0] if self.geographic else [0, 1]]

    def distances(self, first: Ints, second: Ints) -> Floats:
        points = self.cartesian(self.positions)
        return self._along_ground(
            np.linalg.norm(points.take(first, 0) - points.take(second, 0), axis=1)
        )

    def distances_from(self, place: Floats) -> Floats:
        """From each node to a place. A place without a height ignores the nodes' heights."""
        shared = min(len(place), self.positions.shape[1])
        offsets = self.cartesian(self.positions[:, :shared]) - self.cartesian(place[None, :shared])
        return self._along_ground(np.linalg.norm(offsets, axis=1))

    def reach(self, radius: float) -> float:
        """How far apart two `cartesian` points can be within that radius."""
        if self.geographic:
            radius = 2 * EARTH_RADIUS_KM * math.sin(min(radius / EARTH_RADIUS_KM, math.pi) / 2)
        return radius * (1 + 1e-12)  # so that rounding cuts no link exactly as long as the radius

    def pairs_within(self, radius: float, remedy: str = "lower network.radius") -> Ints:
        tree, reach = KDTree(self.cartesian(self.positions)), self.reach(radius)
        if tree.n * (tree.n - 1) > limits.LINKS:
            links = tree.count_neighbors(tree, reach) - tree.n
            limits.refuse_past(limits.LINKS, links, "directed links", remedy)
        return np.asarray(tree.query_pairs(reach, output_type="ndarray"), np.int64)

    def nearest_pairs(self, count: int) -> Ints:
        points = self.cartesian(self.positions)
        count = min(count, len(points) - 1)
        limits.refuse_past(
            limits.LINKS, 2 * count * len(points), "directed links", "lower network.neighbours"
        )
        _, nearest = KDTree(points).query(points, list(range(1, count + 2)))
        return np.column_stack([np.repeat(np.arange(len(points)), count + 1), nearest.ravel()])

    def cartesian(self, positions: Floats) -> Floats:
        if not self.geographic:
            return positions
        latitude, longitude = np.radians(positions[:, :2]).T
        ring = np.cos(latitude)
        unit = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        return EARTH_RADIUS_KM * np.column_stack(unit)

    def _along_ground(self, chords: Floats) -> Floats:
        if not self.geographic:
            return chords
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))


def scattered(count: int, random: np.random.Generator) -> Floats:
    """Uniform positions in the unit square.

    Optimisation: they are numbered strip by strip, so that neighbours lie close in memory too.
    """
    positions = random.random((count, 2))
    strip = np.floor(positions[:, 1] * math.sqrt(count / 16))
    return positions[np.lexsort((positions[:, 0], strip))]


def grid(count: int) -> tuple[Floats, Ints]:
    """Positions and edges of a square grid in the unit square, filled row by row."""
    nodes = np.arange(count)
    width = math.isqrt(count - 1) + 1
    rows, columns = np.divmod(nodes, width)
    left, below = nodes[columns > 0], nodes[rows > 0]
    edges = np.concatenate([np.c_[left - 1, left], np.c_[below - width, below]])
    return np.c_[columns, rows] / max(width - 1, 1), edges


def ring(count: int) -> tuple[Floats, Ints]:
    """Positions and edges of a ring inscribed in the unit square."""
    nodes = np.arange(count)
    angles = 2 * np.pi * nodes / count
    return (1 + np.c_[np.cos(angles), np.sin(angles)]) / 2, np.c_[nodes, (nodes + 1) % count]
