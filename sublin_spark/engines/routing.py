"""Keeps a shuffle's messages from growing as the square of its size.

If each of n senders has something for each of n buckets, that is n² messages. So a large shuffle
takes two steps. The buckets form √n groups, and a sender makes one parcel for each group. Each of n
relays takes the parcels that √n of the senders made for one group, which is about as much as one
bucket gets, and makes one message for each bucket in it. That is 2n√n messages in all.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message, Stage
from sublin_spark.engines.chunks import scatter
from sublin_spark.kernels.arrays import Ints
from sublin_spark.kernels.columns import from_numpy, to_numpy

DIRECT_BUCKETS = 64
"""Relays would save a shuffle to so few buckets next to nothing."""
_MESSAGE_ROWS = 512
"""One more message costs about as much as moving so many rows through a relay."""

Address: TypeAlias = Callable[[int, Iterable[Message]], Iterable[Message]]
"""Takes a sender's number and the messages of one of its tasks, and gives those to send."""

_Parcel: TypeAlias = list[Message]
_BUCKET = "_sublin_bucket"
_MANY = -2


class _Spread(NamedTuple):
    rows: pa.Table
    buckets: Ints
    label: str | None

    @property
    def kind(self) -> tuple[str | None, ...]:
        return self.label, *self.rows.column_names


def spread(rows: pa.Table, buckets: Ints, label: str | None = None) -> Message:
    """Stands for the messages that take each row to its bucket, in a table or as `(label, table)`.

    Relays then get the rows without their being cut up for every bucket first. In one shuffle,
    tables with the same label and column names must have the same schema.
    """
    return _MANY, _Spread(rows, buckets, label)


class RoutedFlow(ABC):
    """A `Flow`, made from an engine's way of delivering messages in one step."""

    def then(self, stage: Stage, buckets: int, *, rows: int = 1 << 18) -> Self:
        if buckets <= max(DIRECT_BUCKETS, rows // _MESSAGE_ROWS):
            return self.deliver(directly, stage, buckets)
        groups = math.isqrt(buckets - 1) + 1
        relayed = self.deliver(partial(_to_relays, groups), _relay, groups**2)
        return relayed.deliver(_from_relays, partial(_unwrapped, stage), buckets)

    @abstractmethod
    def deliver(self, address: Address, stage: Stage, buckets: int) -> Self:
        """Sends what `address` makes of the messages, and runs `stage` on each bucket.

        A sender must have the same number whenever it runs. Otherwise a task that ran twice could
        send its rows through two relays.
        """


def directly(sender: int, messages: Iterable[Message]) -> Iterator[Message]:
    for bucket, payload in messages:
        if bucket == _MANY:
            for target, part in scatter(payload.rows, payload.buckets):
                yield target, part if payload.label is None else (payload.label, part)
        else:
            yield bucket, payload


def combined(messages: Iterable[Message]) -> Iterator[Message]:
    """The same messages, with one `spread` for all the rows of a kind."""
    kinds: dict[tuple[str | None, ...], list[_Spread]] = defaultdict(list)
    for bucket, payload in messages:
        if bucket == _MANY:
            kinds[payload.kind].append(payload)
        else:
            yield bucket, payload
    for alike in kinds.values():
        rows, buckets, labels = zip(*alike, strict=True)
        yield spread(pa.concat_tables(rows), np.concatenate(buckets), labels[0])


def receive(stage: Stage, bucket: int, payloads: list[Any]) -> Iterable[Message]:
    """What a bucket sends on. Results for the driver pass by the stage."""
    return [(DRIVER, p) for p in payloads] if bucket == DRIVER else stage(bucket, payloads)


def _to_relays(groups: int, sender: int, messages: Iterable[Message]) -> Iterator[Message]:
    def marked(payload: _Spread) -> _Spread:
        marks = from_numpy(payload.buckets.astype(np.int32))
        return payload._replace(rows=payload.rows.append_column(_BUCKET, marks))

    messages = ((bucket, marked(p) if bucket == _MANY else p) for bucket, p in messages)
    for group, parcel in _parcels(messages, lambda bucket: bucket % groups):
        yield group if group == DRIVER else group * groups + sender % groups, parcel


def _relay(_: int, parcels: list[_Parcel]) -> Iterator[Message]:
    tables, others = _opened(parcels)
    yield from others
    for label, rows in tables:
        yield spread(rows.drop_columns(_BUCKET), to_numpy(rows[_BUCKET]), label)


def _from_relays(sender: int, messages: Iterable[Message]) -> Iterator[Message]:
    return _parcels(messages, lambda bucket: bucket)


def _unwrapped(stage: Stage, bucket: int, parcels: list[_Parcel]) -> Iterable[Message]:
    tables, others = _opened(parcels)
    parts = [rows if label is None else (label, rows) for label, rows in tables]
    return stage(bucket, parts + [payload for _, payload in others])


def _parcels(messages: Iterable[Message], target_of: Callable[[Any], Any]) -> Iterator[Message]:
    """One message for each target. Spread rows go as record batches, the quickest to cut."""
    parcels: dict[int, _Parcel] = defaultdict(list)
    for bucket, payload in messages:
        if bucket == DRIVER:
            yield bucket, payload
        elif bucket != _MANY:
            parcels[target_of(bucket)].append((bucket, payload))
        elif len(payload.rows):
            kind, (rows,) = payload.kind, payload.rows.combine_chunks().to_batches()
            for target, piece in scatter(rows, target_of(payload.buckets)):
                parcels[target].append((_MANY, (kind, piece)))
    yield from parcels.items()


def _opened(parcels: list[_Parcel]) -> tuple[list[tuple[str | None, pa.Table]], list[Message]]:
    """The spread rows, with one labelled table for each kind, and the other messages."""
    pieces, others = defaultdict(list), []
    for bucket, payload in chain.from_iterable(parcels):
        if bucket == _MANY:
            pieces[payload[0]].append(payload[1])
        else:
            others.append((bucket, payload))
    joined = [(k[0], pa.Table.from_batches(each).combine_chunks()) for k, each in pieces.items()]
    return joined, others
