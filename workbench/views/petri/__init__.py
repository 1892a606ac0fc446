"""Pictures of Petri nets and of their results, and the token game."""

from workbench.views.petri.drawing import draw
from workbench.views.petri.game import token_game
from workbench.views.petri.results import verdict

__all__ = ["draw", "token_game", "verdict"]
