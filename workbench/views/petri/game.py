"""The token game as a widget: fire a transition of your choice, or step forwards and back."""

from html import escape

import ipywidgets
import numpy as np

from workbench.core.checks import check_integer
from workbench.core.errors import InputError, WorkbenchError
from workbench.petri import Move, Net, moves
from workbench.views.petri.drawing import Picture
from workbench.views.tables import callout
from workbench.views.theme import BAD

_MOST_BUTTONS = 40


def token_game(net: Net, *, seed: int = 0) -> ipywidgets.Widget:
    """A live picture of a net, with a button for each transition that may fire.

    Back undoes a firing. Forward redoes it, or else fires at random: by rate or weight where all
    the competitors have one, otherwise evenly. Time is left aside.
    """
    if not isinstance(net, Net):
        raise InputError(f"The token game needs a net, not {net!r}.")
    return TokenGame(net, check_integer("seed", seed, at_least=0))


class TokenGame(ipywidgets.VBox):
    """The markings visited so far, and the one on show."""

    def __init__(self, net: Net, seed: int) -> None:
        self._net = net
        self._picture = Picture(net)
        self._cases = {transition.name: transition.cases for transition in net.transitions}
        self._random = np.random.default_rng(seed)
        self._history = [("the initial marking", net.initial_marking)]
        self._step = 0
        self._moves: tuple[Move, ...] = ()
        self.back, self.forward, self.restart = (
            ipywidgets.Button(description=text) for text in ("◀ Back", "Forward ▶", "Restart")
        )
        self.back.on_click(lambda _: self._show(self._step - 1))
        self.forward.on_click(lambda _: self._advance())
        self.restart.on_click(lambda _: self._show(0))
        self.status, self.picture = ipywidgets.HTML(), ipywidgets.HTML()
        self.choices = ipywidgets.HBox(layout={"flex_flow": "row wrap"})
        controls = ipywidgets.HBox([self.back, self.forward, self.restart])
        super().__init__([controls, self.status, self.choices, self.picture])
        self._show(0)

    @property
    def marking(self) -> dict[str, int]:
        """The marking on show."""
        return dict(self._history[self._step][1])

    def _advance(self) -> None:
        if self._step + 1 < len(self._history):
            self._show(self._step + 1)
        elif self._moves:
            weighted = all(move.weight for move in self._moves)
            odds = np.array(
                [move.probability * (move.weight if weighted else 1) for move in self._moves]  # type: ignore[operator]
            )
            self._fire(self._moves[self._random.choice(len(odds), p=odds / odds.sum())])

    def _fire(self, move: Move) -> None:
        self._history[self._step + 1 :] = [(f"after {self._name(move)}", move.marking)]
        self._show(self._step + 1)

    def _name(self, move: Move) -> str:
        if cases := self._cases[move.transition]:
            return f"{move.transition} ({cases[move.case].name or f'case {move.case + 1}'})"
        return move.transition

    def _show(self, step: int) -> None:
        self._step = max(step, 0)
        event, marking = self._history[self._step]
        try:
            self._moves = moves(self._net, marking)
            remark = "Choose what fires next." if self._moves else "Nothing can fire: it is dead."
            if len(self._moves) > _MOST_BUTTONS:
                remark += f" The first {_MOST_BUTTONS} of {len(self._moves):,} are offered."
        except WorkbenchError as error:
            self._moves, remark = (), callout(str(error), BAD)
        self.status.value = (
            '<span class="tex2jax_ignore mathjax_ignore">'
            f"<b>Step {self._step}</b>, {escape(event)}. {remark}</span>"
        )
        self.picture.value = self._picture.html(marking, {move.transition for move in self._moves})
        self.back.disabled = self.restart.disabled = self._step == 0
        self.forward.disabled = not self._moves
        earlier = self.choices.children
        self.choices.children = [self._button(move) for move in self._moves[:_MOST_BUTTONS]]
        for button in earlier:
            button.close()

    def _button(self, move: Move) -> ipywidgets.Button:
        button = ipywidgets.Button(description=self._name(move), layout={"width": "auto"})
        button.on_click(lambda _: self._fire(move))
        return button
