"""The Gaussian regressors u."""

from dataclasses import dataclass

import numpy as np

from sensornet.errors import InputError
from sensornet.files import read_array
from sensornet.scenario.world import Signal
from sensornet.support.arrays import Floats
from sensornet.world.layout.topology import Topology


@dataclass(frozen=True, eq=False)
class Regressors:
    """Each node's variance s_i, or its covariance R_i where there is one."""

    variances: Floats
    covariances: Floats | None = None  # (N, M, M), or (1, M, M) for all nodes

    @classmethod
    def with_covariances(cls, covariances: Floats, nodes: int) -> "Regressors":
        mean_variances = np.einsum("nmm->n", covariances) / covariances.shape[1]
        return cls(np.zeros(nodes) + mean_variances, covariances)


def stated_variances(signal: Signal, topology: Topology) -> Floats:
    name = "regressor_variance"
    return topology.setting(name, signal.regressor_variance, f"signal.{name}")


def build_regressors(signal: Signal, size: int, topology: Topology) -> Regressors:
    key, given = "signal.regressor_covariance", signal.regressor_covariance
    if given is None:
        return Regressors(stated_variances(signal, topology))
    if isinstance(given, tuple) and len({len(row) for row in given}) != 1:
        raise InputError(f"{key}: its rows differ in length; give {size} numbers in each")
    matrices = np.array(given) if isinstance(given, tuple) else read_array(given, key)
    if matrices.shape not in ((size, size), (topology.nodes, size, size)):
        raise InputError(
            f"{key} is {' × '.join(map(str, matrices.shape))}; it must be {size} × {size}, "
            f"or {topology.nodes} × {size} × {size}"
        )
    matrices = matrices.reshape(-1, size, size).astype(float)
    symmetric = np.isfinite(matrices).all() and np.allclose(matrices, matrices.mT, atol=0)
    if not symmetric or np.linalg.eigvalsh(matrices).min() <= 0:
        raise InputError(f"{key} is not symmetric and positive definite; check its entries")
    return Regressors.with_covariances(matrices, topology.nodes)
