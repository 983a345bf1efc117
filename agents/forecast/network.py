"""Runs a forecast's network on each row of a table of records."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.envs.records import Table
from bdoa.search.kernels.jit import brief_kernel, typed_once

Layer = tuple[Table, Table]  # the weights, as outputs by inputs, and the biases
OUTPUTS = 2  # the log-odds of a gain, and the log of that gain's mean size
_BLOCK = 4  # inputs that one pass over the outputs takes


class Network(NamedTuple):
    """ReLU layers in one array each, padded with zeros. `widths` counts each layer's outputs."""

    weights: Table
    biases: Table
    widths: Ints

    @classmethod
    def of(cls, layers: Sequence[Layer]) -> "Network":
        room = _BLOCK * math.ceil(max(max(weights.shape) for weights, _ in layers) / _BLOCK)
        network = cls(
            np.zeros((len(layers), room, room), np.float32),
            np.zeros((len(layers), room), np.float32),
            np.array([len(biases) for _, biases in layers], np.int64),
        )
        for number, (weights, biases) in enumerate(layers):
            network.weights[number, : weights.shape[1], : len(biases)] = weights.T
            network.biases[number, : len(biases)] = biases
        return network

    def scratch(self, rows: int) -> Table:
        return np.zeros((2, rows, self.biases.shape[1]), np.float32)


@typed_once
@brief_kernel
def forecast_rows(network: Network, table: Table, scratch: Table, logs: Floats) -> None:
    """Write the logs of each row's chance and size into its column of `logs`.

    Unlike a BLAS, this adds in one order on every machine, so that seeds replay there.
    """
    inputs, sums, count = scratch[0], scratch[1], table.shape[1]
    for row in range(len(table)):
        for place in range(count):
            inputs[row, place] = table[row, place]
    for layer in range(len(network.widths)):
        weights, width = network.weights[layer], network.widths[layer]
        for row in range(len(table)):
            for unit in range(width):
                sums[row, unit] = network.biases[layer, unit]
        for at in range(0, count, _BLOCK):  # outside the rows, so that its weights stay in cache
            of_a, of_b, of_c, of_d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
            for row in range(len(table)):
                given, to = inputs[row], sums[row]
                a, b, c, d = given[at], given[at + 1], given[at + 2], given[at + 3]
                if a or b or c or d:
                    for i in range(width):
                        to[i] += a * of_a[i] + b * of_b[i] + (c * of_c[i] + d * of_d[i])
        count = width
        for row in range(len(table)):
            for unit in range(width):
                inputs[row, unit] = max(sums[row, unit], np.float32(0))
    for row in range(len(table)):
        odds = np.float64(sums[row, 0])
        logs[0, row] = min(odds, 0.0) - math.log1p(math.exp(-abs(odds)))
        logs[1, row] = sums[row, 1]
