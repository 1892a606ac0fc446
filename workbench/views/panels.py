"""Controls above an output that follows them, without ever holding them up."""

import json
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets
from IPython import get_ipython
from IPython.core.formatters import DisplayFormatter
from plotly.basedatatypes import BaseFigure

from workbench.core.checks import check_integer
from workbench.core.errors import InputError, WorkbenchError, WorkbenchWarning
from workbench.views.controls import reading, slider
from workbench.views.prose import displayable
from workbench.views.tables import Html, callout
from workbench.views.theme import BAD

PLOTLY_MIME = "application/vnd.plotly.v1+json"

# Solvers such as Z3 must not be entered from two threads, so panels take turns.
_TURN = threading.RLock()
_BUSY_AFTER_SECONDS = 0.3


class Panel(ipywidgets.VBox):
    """Calls a function with its controls' values, and shows what it returns.

    A change is worked on in a thread. Changes that come meanwhile collapse into the latest.
    """

    def __init__(self, function: Callable[..., Any], controls: dict[str, Any]) -> None:
        for name, control in controls.items():
            if not (isinstance(control, ipywidgets.Widget) and control.has_trait("value")):
                raise InputError(f"'{name}' must be a control, such as views.slider(...).")
        self.controls = controls
        self.error: Exception | None = None
        self.output = ipywidgets.Output()
        self._function = function
        self._status = ipywidgets.Label(layout={"height": "1.6em", "margin": "0"})
        self._state = threading.Condition()
        self._stale = self._working = False
        super().__init__([*controls.values(), self._status, self.output])
        self._refresh()
        if self.error is not None and not isinstance(self.error, WorkbenchError):
            raise self.error  # A fault in the notebook's code must fail a headless run.
        for control in controls.values():
            control.observe(self._changed, names="value")

    def wait(self) -> None:
        """Return once the output matches the controls."""
        with self._state:
            self._state.wait_for(lambda: not self._working)

    def _changed(self, _change: object) -> None:
        with self._state:
            self._stale = True
            if not self._working:
                self._working = True
                threading.Thread(target=self._catch_up, daemon=True).start()

    def _catch_up(self) -> None:
        busy = threading.Timer(_BUSY_AFTER_SECONDS, setattr, (self._status, "value", "Working…"))
        busy.start()
        while True:
            with self._state:
                if not self._stale:
                    busy.cancel()
                    busy.join()
                    self._status.value, self._working = "", False
                    self._state.notify_all()
                    return
                self._stale = False
            self._refresh()

    def _refresh(self) -> None:
        values = {name: reading(control) for name, control in self.controls.items()}
        with _TURN, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WorkbenchWarning)
            try:
                outputs, self.error = list(_outputs(self._function(**values))), None
            except Exception as error:
                kind = "" if isinstance(error, WorkbenchError) else f"{type(error).__name__}: "
                outputs, self.error = list(_message(f"{kind}{error}", colour=BAD)), error
        ours = [str(item.message) for item in caught if item.category is WorkbenchWarning]
        for text in dict.fromkeys(ours):
            outputs += _message(f"Warning: {text}")
        self._reserve_height(outputs)
        self.output.outputs = tuple(outputs)

    def _reserve_height(self, outputs: list[dict[str, Any]]) -> None:
        """Keep the page from jumping while figures are redrawn."""
        figures = [item["data"][PLOTLY_MIME] for item in outputs if PLOTLY_MIME in item["data"]]
        height = sum(figure["layout"].get("height", 0) for figure in figures)
        self.output.layout.min_height = f"{height}px"


def _message(text: str, **look: str) -> Iterator[dict[str, Any]]:
    return _outputs(Html(callout(text, **look), text))


def _outputs(item: Any) -> Iterator[dict[str, Any]]:
    """What `display` would send. It cannot be used here, as it belongs to the running cell."""
    if isinstance(item, list | tuple):
        for part in item:
            yield from _outputs(part)
    elif item is not None:
        yield {"output_type": "display_data", "data": _bundle(displayable(item)), "metadata": {}}


def _bundle(item: Any) -> dict[str, Any]:
    if isinstance(item, BaseFigure):
        return {PLOTLY_MIME: json.loads(item.to_json())}
    # Called directly, because IPython's formatter would print an error instead of raising it.
    if hasattr(item, "_repr_html_") and (html := item._repr_html_()) is not None:
        return {"text/html": html, "text/plain": repr(item)}
    shell = get_ipython()
    return (shell.display_formatter if shell else DisplayFormatter()).format(item)[0]


def explore(function: Callable[..., Any], /, **controls: Any) -> ipywidgets.Widget:
    """A live panel that calls `function` with each control's value, by the control's keyword.

    The function returns a figure, a result, a model, a DataFrame, Markdown, or a list of these.
    An error shows in place of them, and slow work never holds up the controls.
    """
    return Panel(function, controls)


def stepper(function: Callable[[int], Any], count: int, label: str = "Step") -> ipywidgets.Widget:
    """A live panel that steps `function` back and forward through 0 to `count - 1`."""
    position = slider(label, 0, 0, check_integer("count", count, at_least=1) - 1)
    position.style.description_width = "initial"
    panel = Panel(lambda step: function(step), {"step": position})
    buttons = []
    for text, change in (("◀ Back", -1), ("Forward ▶", 1)):
        buttons.append(ipywidgets.Button(description=text))
        buttons[-1].on_click(lambda _, by=change: setattr(position, "value", position.value + by))
    panel.children = (ipywidgets.HBox([*buttons, position]), *panel.children[1:])
    return panel
