"""The search for reachable markings: it feeds the kernel, makes room for it, and sets limits."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from workbench.core.errors import InputError, LimitError
from workbench.core.expressions import Expression
from workbench.petri.engine import expansion
from workbench.petri.engine.bytecode import CONSTANT, Array
from workbench.petri.engine.expansion import EMPTY, EVERY_TRANSITION, FIELD, Firings, Store
from workbench.petri.engine.firing import new_scratch
from workbench.petri.engine.program import Translation, as_marking, raise_fault
from workbench.petri.growth import repeats_for_ever
from workbench.petri.net import Net
from workbench.petri.quantities import describe

_FIRST_ROOM = 1024
_WORD_BITS = 63
_TOKEN_BITS = 31
# Memory goes with firings and with the size of a marking, so max_markings also limits those.
_FIRINGS_PER_MARKING = 20
_WORDS_PER_MARKING = 16
_ANCESTORS_CHECKED, _PROOFS_TRIED = 200, 4
# A search that gets this far sends a scout, which turns back once few firings find a new marking.
_SCOUT_FROM = 200_000
_LEAST_NEW_SHARE = 0.15


class Explorer:
    """Markings, numbered as they are found, and the firings between them.

    `advance` is told how many more markings have been found.
    """

    def __init__(
        self, net: Net, max_markings: int, stop: Expression | None, advance: Callable[[int], object]
    ) -> None:
        self.net = net
        self.max_markings = max_markings
        self._condition = stop
        self._advance = advance
        self._scouted = False
        translation = Translation(net)
        self.order = translation.order
        self._stop = np.int32(CONSTANT if stop is None else translation.assembler.formula(stop))
        self._program = translation.program()
        self._scratch = new_scratch(translation, self._program)
        self._marking = translation.initial.copy()
        self._closed = 0
        fields = _lay_out([_bits(tokens) for tokens in translation.initial.tolist()])
        room = _FIRST_ROOM + 2 * len(self._program.cases)
        words = _pack(fields, translation.initial[:, None], room)
        natures, parents = np.zeros(room, np.int8), np.full(room, EMPTY, np.int32)
        count = np.array([1, 1, 0], np.int64)
        self._store = Store(fields, words, _hash(words, 1), natures, parents, count)
        self._firings = _no_firings(room)

    @property
    def count(self) -> int:
        """The number of markings found."""
        return int(self._store.found[expansion.MARKINGS])

    @property
    def natures(self) -> Array:
        """For each marking: TANGIBLE, DEAD, STOPPED or VANISHING."""
        return self._store.natures[: self.count]

    @property
    def firings(self) -> Firings:
        """All firings but those at set times: rates if tangible, probabilities if vanishing."""
        return _trimmed(self._firings, self._closed)

    def tokens(self, place: int, markings: Array | slice) -> Array:
        """Return the tokens of a place in some markings."""
        word, shift, mask = self._store.fields[place].tolist()
        return (self._store.words[: self.count][markings, word] >> shift) & mask

    def marking(self, index: int) -> Array:
        """Return the tokens of all places in a marking."""
        fields = self._store.fields
        return (self._store.words[index, fields["word"]] >> fields["shift"]) & fields["mask"]

    def close(self) -> None:
        """Find everything that follows from the markings so far, short of set times."""
        sources = np.zeros(0, np.int64)
        self._firings = self._expand(self._firings, self._closed, sources, EVERY_TRANSITION)
        self._closed = self.count

    def fire(self, transition: int, sources: Array) -> Firings:
        """Return one transition's firings in some markings, with their probabilities."""
        firings = self._expand(_no_firings(len(sources)), 0, sources.astype(np.int64), transition)
        self.close()
        return _trimmed(firings, len(sources))

    def _expand(self, firings: Firings, row: int, sources: Array, only: int) -> Firings:
        while True:
            if len(firings.starts) <= len(self._store.words) and only == EVERY_TRANSITION:
                starts = _grown(firings.starts, len(self._store.words) + 1)
                firings = firings._replace(starts=starts)
            before = self.count
            status, row = self._run(firings, row, sources, only)
            self._advance(self.count - before)
            if status == expansion.DONE:
                return firings
            firings = self._remedy(status, firings)
            if self.count >= _SCOUT_FROM and not self._scouted:
                self._scouted = True
                Explorer(self.net, self.max_markings, self._condition, self._advance)._scout()

    def _scout(self) -> None:
        """Refuse a net that is too large, at a small part of the cost of the search itself.

        Depth first, nearly every firing of such a net finds a new marking, and none is kept.
        """
        firings, stack, height = self._firings, np.zeros(1, np.int64), 1
        found, before = self._store.found, self._store.found.copy()
        while height:
            if len(stack) < len(self._store.words):
                stack = _grown(stack, len(self._store.words))
            status, height = self._run(firings, height, stack, expansion.SCOUTING)
            new, _, tried = found - before
            if tried > _SCOUT_FROM:
                if new < _LEAST_NEW_SHARE * tried:
                    return
                before = found.copy()
            firings = self._remedy(status, firings)

    def _run(self, firings: Firings, row: int, sources: Array, only: int) -> tuple[int, int]:
        outcome = expansion.expand(
            *(self._program, self._store, firings, row, sources, only),
            *(self._stop, self._marking, self._scratch),
        )
        if self.count > self.max_markings:
            self._refuse_if_unbounded()
            raise self._too_many(f"more than {self.max_markings:,} markings")
        return outcome

    def _remedy(self, status: int, firings: Firings) -> Firings:
        if status in (expansion.DONE, expansion.PAUSED):
            return firings
        if status == expansion.FAULT:
            raise_fault(self.net, self._marking)
        if status == expansion.UNDEFINED_STOP:
            raise InputError(
                "The condition is undefined in the marking "
                f"{describe(as_marking(self.net, self._marking))}. Look for a division by zero."
            )
        if status == expansion.NEEDS_FIRINGS:
            return self._more_firings(firings)
        if self.count >= _FIRST_ROOM or self._scratch.after.max() >= _FIRST_ROOM:
            self._refuse_if_unbounded()  # A small net is searched sooner than a proof is tried.
        if status == expansion.NEEDS_BITS:
            self._widen()
        else:
            self._more_markings()
        return firings

    def _more_firings(self, firings: Firings) -> Firings:
        most = _FIRINGS_PER_MARKING * max(self.max_markings, 50_000)
        if len(firings.targets) >= most:
            raise self._too_many(f"more than {most:,} firings between its markings")
        room = min(2 * len(firings.targets) + len(self._program.cases), most)
        return Firings(firings.starts, *(_grown(column, room) for column in firings[1:]))

    def _more_markings(self) -> None:
        store = self._store
        room = min(2 * len(store.words), self.max_markings + len(self._program.cases) + 2)
        if self.count * store.words.shape[1] > _WORDS_PER_MARKING * max(self.max_markings, 10**6):
            raise self._too_many(f"more than {self.count:,} markings of many places")
        words = _grown(store.words, room)
        self._store = store._replace(
            words=words,
            slots=_hash(words, self.count),
            natures=_grown(store.natures, room),
            parents=_grown(store.parents, room),
        )

    def _widen(self) -> None:
        """Give more bits to the places that the failed firing has overfilled."""
        store = self._store
        masks = store.fields["mask"].tolist()
        bits = [
            _bits(mask) if tokens <= mask else min(2 * _bits(tokens) - 1, _TOKEN_BITS)
            for mask, tokens in zip(masks, self._scratch.after.tolist(), strict=True)
        ]
        fields = _lay_out(bits)
        columns = (self.tokens(place, slice(None)) for place in range(len(bits)))
        words = _pack(fields, columns, len(store.words))
        self._store = store._replace(fields=fields, words=words, slots=_hash(words, self.count))

    def _refuse_if_unbounded(self) -> None:
        """Look for firings, on the way to the latest marking, that only add tokens."""
        path, ancestor = [self.marking(self.count - 1)], self._store.parents[self.count - 1]
        tries = 0
        while ancestor != EMPTY and len(path) <= _ANCESTORS_CHECKED and tries < _PROOFS_TRIED:
            path.append(self.marking(ancestor))
            ancestor, gain = self._store.parents[ancestor], path[0] - path[-1]
            if (gain < 0).any():
                continue
            tries += 1
            markings = [as_marking(self.net, tokens) for tokens in reversed(path)]
            if repeats_for_ever(self.net, markings, self._condition):
                place = self.net.place_names[int(gain.argmax())]
                raise LimitError(
                    f"The net is unbounded: place {place!r} can gain tokens without end, so no "
                    "max_markings is enough. Give the place a capacity, count firings with an "
                    "impulse reward instead, or simulate."
                )

    def _too_many(self, what: str) -> LimitError:
        latest = self.marking(self.count - 1)
        fullest = int(latest.argmax())
        remedy = "Raise max_markings, solve independent parts apart, or simulate."
        if latest[fullest] > max(1, *self.net.initial_marking.values()):
            remedy = (
                f"It may be unbounded: place {self.net.place_names[fullest]!r} has reached "
                f"{latest[fullest]:,} tokens. Bound the net, raise max_markings, or simulate."
            )
        return LimitError(
            f"The net has {what}, which passes the limit max_markings={self.max_markings:,}. "
            + remedy
        )


def _bits(tokens: int) -> int:
    return max(tokens.bit_length(), 1)


def _lay_out(bits: Iterable[int]) -> Array:
    fields, word, shift = [], 0, 0
    for width in bits:
        if shift + width > _WORD_BITS:
            word, shift = word + 1, 0
        fields.append((word, shift, 2**width - 1))
        shift += width
    return np.array(fields, dtype=FIELD)


def _pack(fields: Array, columns: Iterable[Array], room: int) -> Array:
    words = np.zeros((room, fields["word"][-1] + 1), np.int64)
    for (word, shift, _), tokens in zip(fields.tolist(), columns, strict=True):
        words[: len(tokens), word] |= tokens.astype(np.int64) << shift
    return words


def _hash(words: Array, count: int) -> Array:
    slots = np.full(2 ** (3 * len(words) // 2).bit_length(), EMPTY, np.int32)
    expansion.index_markings(words, slots, count)
    return slots


def _grown(array: Array, rows: int) -> Array:
    larger = np.empty((rows, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def _no_firings(rows: int) -> Firings:
    room = rows + _FIRST_ROOM
    starts = np.zeros(rows + 1, np.int64)
    return Firings(starts, np.empty(room, np.int32), np.empty(room), np.empty(room, np.int32))


def _trimmed(firings: Firings, rows: int) -> Firings:
    end = firings.starts[rows]
    return Firings(firings.starts[: rows + 1], *(column[:end] for column in firings[1:]))
