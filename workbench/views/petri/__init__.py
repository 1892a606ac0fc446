"""Pictures of Petri nets and of their results, and the token game."""

from workbench.views.petri.drawing import draw
from workbench.views.petri.game import token_game
from workbench.views.petri.results import headline

__all__ = ["draw", "headline", "token_game"]
