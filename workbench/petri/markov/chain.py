"""The Markov chain of a net: its tangible markings, with the vanishing ones rerouted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from workbench.petri.elements import Reward
from workbench.petri.engine.bytecode import Array
from workbench.petri.engine.expansion import STOPPED, VANISHING, Firings
from workbench.petri.markov.elimination import gains_until_leaving, without_loops
from workbench.petri.markov.graph import Graph


class Jump(NamedTuple):
    """An event at a set time: its probabilities, and its mean impulses from each state."""

    matrix: sparse.csr_array
    impulses: Array


class Chain:
    """Rates, events at set times and rewards. Markings that meet a stop condition are one state.

    Attributes:
        markings: The marking that each state stands for.
        stopped: Whether each state is the one that meets the stop condition.
        rates: The rates between different states.
        start: The distribution at time zero, before any event set for that time.
        start_impulses: The mean impulses of the immediate firings that lead to `start`.
        reward_rates: A row a state and a column a reward: the gain per unit time, impulses too.
        jumps: The events at set times, by transition.
        estimated: Whether following it through time has left an error that is only estimated.
    """

    def __init__(self, graph: Graph, rewards: Mapping[str, Reward]) -> None:
        self.graph = graph
        self.schedule = graph.schedule
        self.estimated = False
        self._rewards = rewards
        natures = graph.explorer.natures
        stopped = np.flatnonzero(natures == STOPPED)
        kept = (natures != VANISHING) & (natures != STOPPED)
        kept[stopped[:1]] = True
        self.markings = np.flatnonzero(kept)
        self.stopped = natures[self.markings] == STOPPED
        self._states = np.cumsum(kept) - 1
        self._states[stopped] = self._states[stopped[:1]]

        weights = graph.matrix()
        impulses = self._impulses(np.arange(len(natures)), graph.explorer.firings)
        self._landing, self._impulses_to_land = self._reroute(weights, impulses)
        if not kept.all():
            weights = weights[self.markings]
        self.rates = without_loops(weights if kept.all() else weights @ self._landing)
        self.start = self._landing[[0]].toarray()[0]
        self.start_impulses = self._impulses_to_land[0]
        self.reward_rates = impulses[self.markings] + weights @ self._impulses_to_land
        for column, (name, reward) in enumerate(rewards.items()):
            what = f"reward {name!r}"
            self.reward_rates[:, column] += graph.values(what, reward.rate, self.markings)
        self.jumps = {index: self._jump(*jump) for index, jump in graph.jumps.items()}

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.markings)

    def group_by(self, places: Sequence[str]) -> tuple[pd.MultiIndex, sparse.csr_array]:
        """Return the distinct token counts of some places, and which of them each state has."""
        names = self.graph.net.place_names
        tokens = [self.graph.explorer.tokens(names.index(name), self.markings) for name in places]
        groups = pd.DataFrame(dict(enumerate(tokens))).groupby(list(range(len(places))))
        labels = groups.ngroup().to_numpy()
        _, firsts = np.unique(labels, return_index=True)
        index = pd.MultiIndex.from_arrays([column[firsts] for column in tokens], names=places)
        return index, _selection(np.arange(self.size), labels, (self.size, len(index)))

    def _impulses(self, sources: Array, firings: Firings) -> Array:
        """Return, for each source and reward, the sum of its firings' weights times impulses."""
        totals = np.zeros((len(sources), len(self._rewards)))
        indices = {one.name: index for index, one in enumerate(self.graph.explorer.order)}
        for column, (name, reward) in enumerate(self._rewards.items()):
            for transition, amount in reward.impulses.items():
                chosen = np.flatnonzero(firings.transitions == indices[transition])
                rows = np.searchsorted(firings.starts, chosen, side="right") - 1
                what = f"the impulse of reward {name!r} on transition {transition!r}"
                amounts = self.graph.values(what, amount, sources[rows]) * firings.weights[chosen]
                totals[:, column] += np.bincount(rows, amounts, len(sources))
        return totals

    def _reroute(
        self, weights: sparse.csr_array, impulses: Array
    ) -> tuple[sparse.csr_array, Array]:
        """Return, from each marking, where time next passes, and the mean impulses on the way."""
        count = len(self._states)
        is_vanishing = self.graph.explorer.natures == VANISHING
        vanishing, lasting = np.flatnonzero(is_vanishing), np.flatnonzero(~is_vanishing)
        landing = _selection(lasting, self._states[lasting], (count, self.size))
        on_the_way = np.zeros(impulses.shape)
        if not len(vanishing):
            return landing, on_the_way
        rows = weights[vanishing]
        exits = rows @ landing
        gains = sparse.hstack([exits, sparse.csr_array(impulses[vanishing])], format="csr")
        solved = gains_until_leaving(without_loops(rows[:, vanishing]), exits.sum(axis=1), gains)
        on_the_way[vanishing] = solved[:, self.size :].toarray()
        spread = _selection(vanishing, np.arange(len(vanishing)), (count, len(vanishing)))
        return landing + spread @ solved[:, : self.size], on_the_way

    def _jump(self, sources: Array, firings: Firings) -> Jump:
        states, chances = self._states[sources], self.graph.matrix(firings)
        stays = np.ones(self.size)
        stays[states[np.diff(firings.starts) > 0]] = 0
        impulses = np.zeros((self.size, len(self._rewards)))
        impulses[states] = self._impulses(sources, firings) + chances @ self._impulses_to_land
        spread = _selection(states, np.arange(len(states)), (self.size, len(states)))
        matrix = spread @ (chances @ self._landing)
        return Jump((matrix + sparse.diags_array(stays)).T.tocsr(), impulses.T)


def _selection(rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_array:
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array((np.ones(len(rows)), places), shape=shape)
