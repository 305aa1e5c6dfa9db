"""Fits the network of `kernels/_detector/network.py` with PyTorch."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR

from stsstream.kernels._detector.classes import FIRST_STANCE, MOVEMENTS, OUTPUTS, SINCE_END_S, STANCES, Movement
from stsstream.kernels._detector.inputs import INPUTS
from stsstream.kernels._detector.network import HEAD_UNITS, LARGEST_HEAD

from .examples import Example

BATCH = 96
_LEARNING_RATE = 0.012
_STANCE_WEIGHT, _TIMING_WEIGHT = 0.35, 2.0
_MISS_WEIGHT, _FALSE_WEIGHT = 8.0, 12.0  # in steps, for a whole event
_COUNTED = [Movement.STOOD_UP, Movement.SAT_DOWN, Movement.FAILED_RISE]
_SLACK_STEPS = 2  # by which a label's times may be out
_SURE_LOG_ODDS = 20.0
_LARGEST_WEIGHT = 7.5  # the kernel holds them in 16 bits
_SORTED_BATCHES = 40  # examples of like length share a batch, which saves padding


class Plan(NamedTuple):
    """The last three keep a network from learning its studies by heart."""

    units: int
    draws: int
    epochs: int
    weight_decay: float
    dropout: float
    input_noise: float


class Network(nn.Module):
    """An LSTM whose input gate is one less its forget gate (Greff et al. 2017), and two plain layers."""

    def __init__(self, units: int, dropout: float) -> None:
        super().__init__()
        self.units, self.dropout = units, dropout
        self.gates = nn.Linear(INPUTS + units, 3 * units)  # forget, candidate, output
        self.head, self.out = nn.Linear(units, HEAD_UNITS), nn.Linear(HEAD_UNITS, OUTPUTS)
        with torch.no_grad():  # memories from one step to forty (Tallec and Ollivier 2018)
            self.gates.bias[:units] = torch.empty(units).uniform_(0, np.log(40))

    def forward(self, inputs: Tensor) -> Tensor:
        weights, bias = (torch.cat([-one[: self.units], one]) for one in (self.gates.weight, self.gates.bias))
        parameters = [weights[:, :INPUTS].contiguous(), weights[:, INPUTS:].contiguous(), bias, torch.zeros_like(bias)]
        start = inputs.new_zeros(1, inputs.shape[1], self.units)
        hidden = torch.lstm(inputs, (start, start), parameters, True, 1, 0.0, self.training, False, False)[0]
        # One mask for a whole example costs far less than one for each step.
        hidden = hidden * nn.functional.dropout(torch.ones_like(start), self.dropout, self.training)
        return self.out(self.head(hidden).clamp(0, LARGEST_HEAD))


def _set_loss(logits: Tensor, allowed: Tensor) -> Tensor:
    """Minus the logarithm of the probability given to whatever the truth may be."""
    bits = (allowed[..., None] >> torch.arange(logits.shape[-1], dtype=torch.int16)) & 1
    return -torch.log((logits.softmax(-1) * bits).sum(-1) + 1e-7).sum()


def _event_loss(logits: Tensor, allowed: Tensor) -> Tensor:
    """The engine acts on peaks. Each due event is judged by its best step, and each example by its worst false one.

    A sum over steps alone would make little of a brief false peak, or of a quick repetition that is missed.
    """
    said, bits = logits.softmax(-1)[..., _COUNTED], (1 << torch.tensor(_COUNTED)).short()
    log_odds = torch.log(said + 1e-5) - torch.log(1 - said + 1e-5)
    due, possible = allowed[..., None] == bits, (allowed[..., None] & bits) != 0
    events = (due.diff(dim=0, prepend=torch.zeros_like(due[:1])) & due).cumsum(0) * due  # numbered from 1
    best = torch.full((int(events.max()) + 1, *due.shape[1:]), _SURE_LOG_ODDS)
    best = best.scatter_reduce(0, events, log_odds, "amax", include_self=False)[1:]
    near = nn.functional.pad(possible, (0, 0, 0, 0, _SLACK_STEPS, _SLACK_STEPS)).unfold(0, 2 * _SLACK_STEPS + 1, 1)
    worst = log_odds.masked_fill(near.any(-1), -_SURE_LOG_ODDS).amax(0)
    return _MISS_WEIGHT * nn.functional.softplus(-best).sum() + _FALSE_WEIGHT * nn.functional.softplus(worst).sum()


def _batches(examples: Sequence[Example], rng: np.random.Generator) -> Iterator[list[Tensor]]:
    order, batches = rng.permutation(len(examples)), []
    for first in range(0, len(order), BATCH * _SORTED_BATCHES):
        group = sorted(order[first : first + BATCH * _SORTED_BATCHES], key=lambda at: len(examples[at].inputs))
        batches += [group[at : at + BATCH] for at in range(0, len(group), BATCH)]
    for number in rng.permutation(len(batches)):
        chosen = [examples[at] for at in batches[number]]
        padded = [
            np.full((len(chosen[-1].inputs), len(chosen), *column.shape[1:]), filling, column.dtype)
            for column, filling in zip(chosen[0], (0, -1, -1, np.nan), strict=True)
        ]
        for place, example in enumerate(chosen):
            for table, column in zip(padded, example, strict=True):
                table[: len(column), place] = column
        yield [torch.from_numpy(table) for table in padded]


def fit(
    examples: Sequence[Example], plan: Plan, seed: int, report: Callable[[str], None]
) -> dict[str, NDArray[np.float32]]:
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # more would add in an order that changes from run to run
    torch.set_flush_denormal(True)
    network, rng = Network(plan.units, plan.dropout), np.random.default_rng(seed)
    # Muon reaches in one pass what Adam does in four. It is for inner matrices only.
    inner = [network.gates.weight, network.head.weight]
    others = [network.gates.bias, network.head.bias, *network.out.parameters()]
    optimisers = [
        torch.optim.Muon(inner, _LEARNING_RATE, plan.weight_decay, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, _LEARNING_RATE, (0.9, 0.98), weight_decay=plan.weight_decay),
    ]
    updates = plan.epochs * (len(examples) // BATCH + 1)
    schedules = [LambdaLR(one, lambda at: min((at + 1) / 100, 1 - at / updates)) for one in optimisers]
    steps_per_batch = BATCH * np.mean([len(example.inputs) for example in examples])
    for epoch in range(plan.epochs):
        totals = np.zeros(4)
        for inputs, movements, stances, timing in _batches(examples, rng):
            outputs = network(inputs.float() * (1 + plan.input_noise * torch.randn(1, *inputs.shape[1:])))
            timed = ~timing[..., 0].isnan()
            losses = (
                _set_loss(outputs[..., :MOVEMENTS], movements),
                _event_loss(outputs[..., :MOVEMENTS], movements),
                _STANCE_WEIGHT * _set_loss(outputs[..., FIRST_STANCE : FIRST_STANCE + STANCES], stances),
                _TIMING_WEIGHT
                * nn.functional.smooth_l1_loss(
                    outputs[..., SINCE_END_S:][timed], timing[timed].float(), reduction="sum", beta=0.4
                ),
            )
            network.zero_grad()
            (sum(losses) / steps_per_batch).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            for one in (*optimisers, *schedules):
                one.step()
            with torch.no_grad():
                for layer in network.children():
                    layer.weight.clamp_(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)
            totals += [loss.item() / steps_per_batch / (updates / plan.epochs) for loss in losses]
        report(f"epoch {epoch + 1}: losses of steps, events, posture and timing {totals.round(4)}")
    return {name.replace(".", "_"): value.detach().numpy() for name, value in network.named_parameters()}
