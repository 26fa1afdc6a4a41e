"""The network of `finder.network` in PyTorch, and its training. Tensors are (examples, bands, rays, channels)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from ..finder.measures import CHANNELS
from ..finder.network import POINTS, REACHES, WHOLE, Layers
from ..gather import Array
from .examples import STEPS, Example, moved

Tensor = Any
Pairs = dict[str, tuple[Tensor, Tensor]]  # each layer's matrix and bias
FINE, COARSE, MIXED = 32, 40, 16  # channels; more take longer than the measures do
PRESENT = -9  # the channel that is 1 wherever the record holds the band and the ray
BATCH = 48
RATES = (0.007, 0.002)  # of the orthogonalised steps of the inner layers, and of Adam's for the others
DECAY = 0.08  # of the weights, times the rate
AVERAGED = 0.25  # share of the steps, at the end, whose weights are averaged
LAST_RATE = 0.2  # share of the rates that is kept up meanwhile, so that those weights differ
JITTER = 0.06  # noise on the measures, so that the network leans on no fine detail of the simulator


def fitted(examples: Example, steps: int, rng: np.random.Generator, tell: Callable[[str], None]) -> Layers:
    """One fit's layers after so many steps on stacked examples, on one core."""
    torch.set_num_threads(1)  # PyTorch's own threads would change the last bits
    layers = _first_guess(rng)
    inner = [pair[0] for name, pair in layers.items() if name not in ("points", "whole")]
    outer = [part for pair in layers.values() for part in pair if not any(part is one for one in inner)]
    adam, momenta = torch.optim.AdamW(outer, weight_decay=0, fused=True), [torch.zeros_like(one) for one in inner]
    means = [part.detach().clone() for part in inner + outer]
    passes = -(-steps * BATCH // len(examples.picture))
    order, losses = np.concatenate([rng.permutation(len(examples.picture)) for _ in range(passes)]), []
    for step in range(steps):
        halves = order[step * BATCH : (step + 1) * BATCH].reshape(2, -1)  # each is moved by its own number of rays
        loss, *sums = map(torch.add, *(_gradients(examples, rows, layers, inner + outer, rng) for rows in halves))
        losses.append(loss.numpy() / 2)
        for parameter, gradient in zip(inner + outer, sums, strict=True):
            parameter.grad = gradient
        rate = min((step + 1) / 50, 1, max(1.6 * (1 - step / steps), LAST_RATE))
        adam.param_groups[0]["lr"] = rate * RATES[1]
        adam.step()
        _orthogonal_step(inner, momenta, rate * RATES[0])
        with torch.no_grad():  # the mean over the last steps, as each one follows its own batch
            for mean, part in zip(means, inner + outer, strict=True):
                mean.lerp_(part, 1 / max(1, step + 1 - (1 - AVERAGED) * steps))
        if (step + 1) % max(1, steps // 10) == 0:
            tell(f"step {step + 1} of {steps}: losses " + " ".join(f"{x:.3f}" for x in np.mean(losses, axis=0)))
            losses.clear()
    for mean, part in zip(means, inner + outer, strict=True):
        part.data = mean
    arrays = {name: torch.vstack(pair).detach().numpy() for name, pair in layers.items()}
    return arrays | {"points": arrays["points"][:, : len(POINTS)]}


def _gradients(
    examples: Example, rows: Array, layers: Pairs, parameters: list[Tensor], rng: np.random.Generator
) -> tuple[Tensor, ...]:
    """The losses of some examples, and then the gradient of each parameter."""
    chosen = moved(Example(*(part[rows] for part in examples)), int(rng.integers(-1, 2)))  # new examples at no cost
    batch: Any = Example(*map(torch.from_numpy, chosen))
    pictures = batch.picture.float().mul_(1 / STEPS)
    present = pictures[..., PRESENT, None].sign()
    # One draw for each gather, and one for each point that all gathers share, as drawing is slow.
    for shape in (len(rows), 1, 1, CHANNELS), pictures.shape[1:]:
        pictures.addcmul_(_normal(rng, shape), present, value=JITTER)
    parts = _losses(*forward(pictures, layers), batch)
    return parts.detach(), *torch.autograd.grad(parts.sum(), parameters)


def _normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Tensor:
    return torch.from_numpy(rng.standard_normal(shape, np.float32))


def forward(pictures: Tensor, layers: Pairs) -> tuple[Tensor, Tensor]:
    """`network.logits` for (examples, bands, rays, channels) pictures.

    The points have one more logit, which only `_losses` reads.
    """

    def dense(name: str, values: Tensor) -> Tensor:
        return functional.linear(values, layers[name][0].T, layers[name][1])

    def convolved(name: str, values: Tensor, size: int, **options: Any) -> Tensor:
        matrix, bias = layers[name]
        kernel = matrix.reshape(size, size, -1, len(bias)).permute(3, 2, 0, 1)
        return functional.conv2d(values.permute(0, 3, 1, 2), kernel, bias, **options).permute(0, 2, 3, 1)

    fine = dense("fine", pictures).relu_()
    coarse = convolved("coarse", fine, 2, stride=2).relu_()
    for block, reach in enumerate(REACHES):
        step = convolved(f"block{block}", coarse, 3, padding=(1, reach), dilation=(1, reach))
        step = step + dense(f"bands{block}", _maxima(coarse, -1, 1)) + dense(f"rays{block}", _maxima(coarse, 1, -1))
        coarse = coarse + step.relu_()
    back = functional.interpolate(dense("back", coarse).permute(0, 3, 1, 2), scale_factor=2).permute(0, 2, 3, 1)
    pooled = torch.cat([coarse.mean((1, 2)), _maxima(coarse, -1, -1)[:, 0, 0]], 1)
    points = dense("points", convolved("mix", back.add_(fine).relu_(), 3, padding=1).relu_())
    return points, dense("whole", dense("pool", pooled).relu_())


def _maxima(values: Tensor, bands: int, rays: int) -> Tensor:
    """Over the axes marked -1. Pooling is several times quicker than ``amax``."""
    window = [size if axis < 0 else 1 for axis, size in zip((bands, rays), values.shape[1:3], strict=True)]
    return functional.max_pool2d(values.permute(0, 3, 1, 2), window).permute(0, 2, 3, 1)


def _first_guess(rng: np.random.Generator) -> Pairs:
    shapes = {"fine": (CHANNELS, FINE), "coarse": (4 * FINE, COARSE), "back": (COARSE, FINE), "mix": (9 * FINE, MIXED)}
    shapes |= {"points": (MIXED, len(POINTS) + 1), "pool": (2 * COARSE, FINE), "whole": (FINE, len(WHOLE))}
    for block in range(len(REACHES)):
        shapes |= {
            f"{name}{block}": (taps * COARSE, COARSE) for name, taps in (("block", 9), ("bands", 1), ("rays", 1))
        }
    matrices = {name: _normal(rng, shape) * (0.4 / shape[0]) ** 0.5 for name, shape in shapes.items()}
    return {name: (one.requires_grad_(), torch.zeros(one.shape[1]).requires_grad_()) for name, one in matrices.items()}


def _losses(points: Tensor, whole: Tensor, batch: Any) -> Tensor:
    """Cross-entropies: of `WHOLE`, of the two maps, of the places on the rays and on the bands, and of a third map.

    The two maps and the places are conditional on there being roll, so that they also serve where the user says so.
    The third map is not. It is dropped after the fit, but shows the network which wave it mistook on a shot without
    roll, which one yes or no for the whole gather cannot.
    """
    roll, on_time, in_order, cost = batch.whole.T
    entropy = functional.binary_cross_entropy_with_logits
    timely = 0.3 + 0.7 * on_time
    wanted = roll * (0.2 + 0.8 * in_order)  # on misplaced traces, the filter is likely to take the wrong wave
    stakes = wanted * cost + 1 - wanted
    weights = torch.stack([2.5 * timely, on_time * 0 + 0.7, on_time * 0 + 0.7, 3 * timely * stakes], 1)
    answers = torch.stack([roll, on_time, in_order, wanted * cost / stakes], 1)
    decisions = (entropy(whole, answers, reduction="none") * weights).mean(0)
    present = batch.picture[..., PRESENT, None] > 0
    zones = batch.shares.float() / 255
    maps, third = (
        12 * (entropy(logits, answer, reduction="none") * present).mean(3).sum((1, 2)) / (present.sum((1, 2, 3)) + 1)
        for logits, answer in ((points[..., :2], zones), (points[..., -1:], zones.amax(3, keepdim=True)))
    )
    shares = points[..., 2:-1].permute(0, 3, 1, 2).flatten(2).softmax(2).unflatten(2, points.shape[1:3])
    on_rays, on_bands = (shares[:, :4].sum(2) + 1e-9).log(), (shares[:, 4:].sum(3) + 1e-9).log()
    rays = -(on_rays * torch.cat([_shared(batch.rays, on_rays.shape[2]), batch.core[:, None]], 1)).sum(2)
    bands = -(on_bands * _shared(batch.bands, on_bands.shape[2])).sum((1, 2))
    # The body waves' slownesses are known without roll too.
    placed = in_order * (0.2 + 0.8 * on_time) * 0.3
    places = ((rays[:, 0] + 2 * rays[:, 1]) * (0.5 + 0.5 * roll) + rays[:, 2:].sum(1) * roll) * placed
    return torch.cat([decisions, torch.stack([maps * roll * in_order, places, 0.3 * bands * roll, third]).mean(1)])


def _shared(places: Tensor, count: int) -> Tensor:
    """Places on an axis as distributions over their two nearest points."""
    return (1 - (torch.arange(count) - places.clamp(0, count - 1)[..., None]).abs()).clamp(min=0)


def _orthogonal_step(matrices: list[Tensor], momenta: list[Tensor], rate: float) -> None:
    """Momentum with its singular values set to 1 (the Muon method), which needs far fewer steps than Adam."""
    with torch.no_grad():
        for matrix, momentum in zip(matrices, momenta, strict=True):
            step = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.08), 0.92)
            # In double precision, as idle channels give eigenvalues of 0 on which single precision can fail.
            values, vectors = torch.linalg.eigh(step.double().T @ step.double())
            whitening = (vectors * (values.clamp(min=0) + 1e-4 * values[-1] + 1e-20) ** -0.5 @ vectors.T).float()
            matrix.mul_(1 - rate * DECAY).sub_(step @ whitening, alpha=rate)
