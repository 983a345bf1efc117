"""Fits a forecast's network by likelihood. Needs torch."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from bdoa.agents.forecast.network import OUTPUTS, Layer
from bdoa.agents.training.forecast.plays import Examples

try:
    import torch
    from torch.nn import functional
except ImportError as error:
    raise ImportError(
        f'training a forecast needs torch: run pip install ".[sb3]" in a clone of bdoa ({error})'
    ) from error

_BATCH, _LEAST_BATCHES = 2048, 64  # few examples get smaller batches
_WARM_UP = 0.02  # the share of the updates in which the learning rate rises
_WEIGHT_DECAY = 0.05
_LEAST_DEVIATION = 0.05  # so that a column that hardly varies is not blown up
_SAMPLE = 200_000  # rows, for the columns' means and deviations


def blank_layers(inputs: int, widths: Sequence[int], rng: np.random.Generator) -> list[Layer]:
    """Return a network that forecasts the same for every repair."""
    sizes = pairwise([inputs, *widths])
    weights = [rng.uniform(-1, 1, (width, before)) / math.sqrt(before) for before, width in sizes]
    weights.append(np.zeros((OUTPUTS, widths[-1])))
    return [(each.astype(np.float32), np.zeros(len(each), np.float32)) for each in weights]


@contextmanager
def _on_one_thread() -> Iterator[None]:
    """More would change the order of torch's sums, and so the result."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@_on_one_thread()
def fit(
    layers: Sequence[Layer],
    examples: Examples,
    epochs: int,
    rate: float,
    rng: np.random.Generator,
    move: Callable[[int, int], None],
) -> list[Layer]:
    """Go on from these layers, with a learning rate that falls to zero."""
    sample = examples.rows[:: 1 + len(examples.rows) // _SAMPLE].astype(np.float32)
    mean, deviation = sample.mean(axis=0), sample.std(axis=0) + np.float32(_LEAST_DEVIATION)
    (weights, biases), *rest = layers
    standard = [(weights * deviation, biases + weights @ mean), *rest]
    tensors = [[torch.tensor(part, requires_grad=True) for part in layer] for layer in standard]
    parameters = [part for layer in tensors for part in layer]
    fused = torch.__version__ >= "2.4"  # it is quicker, and older ones have it for a GPU only
    optimizer = torch.optim.AdamW(parameters, weight_decay=_WEIGHT_DECAY, fused=fused)

    rows, gains, shares, centre, scale = map(torch.from_numpy, (*examples[:3], mean, deviation))
    per_epoch = min(len(rows), max(_LEAST_BATCHES, len(rows) // _BATCH))
    orders = (torch.from_numpy(rng.permutation(len(rows))) for _ in range(epochs))
    batches = (batch for order in orders for batch in order.tensor_split(per_epoch))
    for done, batch in enumerate(batches):
        share = (done + 0.5) / (epochs * per_epoch)
        optimizer.param_groups[0]["lr"] = rate * min(share / _WARM_UP, 1 - share)
        values = (rows[batch].float() - centre) / scale
        for layer in tensors[:-1]:
            values = functional.linear(values, *layer).relu()
        optimizer.zero_grad()
        outputs = functional.linear(values, *tensors[-1])
        torch.autograd.backward(_loss(outputs, gains[batch], shares[batch]))
        torch.nn.utils.clip_grad_norm_(parameters, 1)
        optimizer.step()
        move(done + 1, epochs * per_epoch)

    (weights, biases), *rest = [(w.detach().numpy(), b.detach().numpy()) for w, b in tensors]
    if not all(part.isfinite().all() for part in parameters):
        raise ValueError("the fit diverged: resume with a lower learning_rate")
    return [(weights / deviation, biases - weights @ (mean / deviation)), *rest]


def _loss(outputs: torch.Tensor, gains: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    """Return the negative log-likelihood of whether a step gains, and of an exponential size."""
    odds, size = outputs.unbind(dim=1)
    gained = gains > 0
    of_chance = functional.binary_cross_entropy_with_logits(odds, gained.float(), weights)
    return of_chance + (gains[gained] * (-size[gained]).exp() + size[gained]).sum() / len(gains)
