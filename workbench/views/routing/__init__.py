"""Maps, charts and the net's stepper for `workbench.routing`.

Networks and results also draw themselves: call `.plot()` on any of them.
"""

from workbench.views.routing.charts import valves_figure
from workbench.views.routing.net import net_diagram, net_step, net_stepper, net_transitions
from workbench.views.routing.panels import route_explorer
from workbench.views.routing.summaries import headline, net_agreement, trade_off

__all__ = [
    "headline",
    "net_agreement",
    "net_diagram",
    "net_step",
    "net_stepper",
    "net_transitions",
    "route_explorer",
    "trade_off",
    "valves_figure",
]
