"""Put right the packets that a radio link delivered twice, or out of order.

A packet is the rows that share a time stamp, so it may be a single row. Nothing is changed unless
the result is evenly spaced: other backward steps are left for the clock's own checks.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from qrskit.io._lead import Floats

REACH = 4096  # How many rows from its place a packet may turn up.
_FIRST_PACKET = 512  # A return to the very first stamp from further on is a new recording.
_DISTINCT = 8  # So many samples that vary are not the same by chance.
_MAX_FAILURES = 50
_PIECE = 2**18


def in_order(blocks: Iterable[Floats], n_signals: int = -1) -> Iterator[Floats]:
    """Blocks of ``(n_columns, n_rows)``, whose last column is the time, with packets put right.

    Packets are compared by their first ``n_signals`` columns: by default, all the others.
    """
    held: list[Floats] = []
    for block in blocks:
        held.append(block)
        if sum(part.shape[1] for part in held) > _PIECE:
            rows = np.hstack(held)
            # Cut where the times before and after lie furthest apart.
            tail = rows[-1, -4 * REACH :]
            apart = np.fmin.accumulate(tail[::-1])[-2::-1] - np.fmax.accumulate(tail)[:-1]
            cut = np.nan_to_num(apart[REACH : 3 * REACH], nan=-np.inf).argmax() + 1 - 3 * REACH
            held = [rows[:, cut:]]
            yield _mended(rows[:, :cut], n_signals)
    if held:
        yield _mended(np.hstack(held), n_signals)


def _mended(rows: Floats, n_signals: int) -> Floats:
    times = rows[-1]
    stamped = np.flatnonzero(np.isfinite(times))
    starts = stamped[np.diff(times[stamped], prepend=np.nan) != 0]
    if len(starts) < 4:
        return rows
    stamps, sizes = times[starts], np.diff(starts, append=len(times))
    steps = np.diff(stamps)
    usual, size = float(np.median(steps)), int(np.median(sizes))
    if not usual > 0 or (sizes.max() == 1 and steps.min() > 0):
        return rows

    def samples(packet: int) -> bytes:
        return rows[:n_signals, starts[packet] : starts[packet] + sizes[packet]].tobytes()

    def distinct(packet: int) -> bool:
        return size >= _DISTINCT and bool(np.ptp(rows[0, starts[packet] :][:size]) > 0)

    # A packet that follows itself under the same stamp looks like one that is twice as long.
    long = np.flatnonzero((sizes > size) & (sizes % size == 0))
    alike = rows[0, starts[long]], rows[0, starts[long] + size]
    twins = []
    for packet in long[(alike[0] == alike[1]) | np.isnan(alike[0])]:
        own = rows[:n_signals, starts[packet] : starts[packet] + sizes[packet]]
        if own[:, size:].tobytes() == own[:, :-size].tobytes():
            twins.append(packet)
    for packet in twins if size >= _DISTINCT or len(twins) == len(long) else ():
        # Stamps that run out of digits repeat too, but then over other values, or with a skip.
        ahead = stamps[max(0, packet - REACH) : packet + REACH] - stamps[packet]
        no_skip = np.min(ahead, where=ahead > 0, initial=np.inf) < 1.5 * usual or ahead.max() == 0
        if (no_skip and len(twins) == len(long)) or distinct(packet):
            sizes[packet] = size
    kept = np.ones(len(starts), bool)
    # Stamped on arrival, a copy has a time of its own, but the packets after it are not later.
    if size >= _DISTINCT:
        for packet in map(int, np.flatnonzero(steps + np.r_[steps[1:], 0] < 1.5 * usual) + 1):
            kept[packet] = not (samples(packet) == samples(packet - 1) and distinct(packet))

    order, highest, done, failures = np.arange(len(starts)), np.maximum.accumulate(stamps), 0, 0
    for packet in np.flatnonzero(steps < -0.4 * usual) + 1:
        if packet < done or failures > _MAX_FAILURES:
            continue
        # The stretch that is out of order: all before it is earlier, and all after it later.
        near = stamps[packet : packet + 2 * REACH // size + 1]
        behind = np.flatnonzero(np.diff(highest[packet - 1 : packet + len(near)]) == 0)
        done = packet + behind[np.r_[np.diff(behind) > 1, True].argmax()] + 1
        low = int(highest.searchsorted(stamps[packet:done].min()))
        if (
            starts[packet] - starts[low] > (REACH if low else _FIRST_PACKET)
            or starts[done - 1] - starts[packet] > REACH
            or -steps[packet - 1] > usual * (REACH / size + 1)
        ):
            continue
        stretch = order[low:done][np.argsort(stamps[order[low:done]], kind="stable")]
        apart = np.diff(stamps[stretch])
        copies = np.flatnonzero(apart == 0)
        if np.all(apart[apart > 0] > 0.4 * usual) and all(
            samples(stretch[i]) == samples(stretch[i + 1]) for i in copies
        ):
            order[low:done], kept[stretch[copies + 1]], failures = stretch, False, 0
        else:
            failures += 1
    order = order[kept[order]]
    lengths = sizes[order]
    moved = np.repeat(starts[order] - (np.cumsum(lengths) - lengths), lengths)
    return rows[:, np.r_[: starts[0], moved + np.arange(len(moved))]]
