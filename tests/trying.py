"""Moves every control of every panel that a notebook shows, inside nbval's kernel.

A panel shows an error in place, so without this no test would see a widget that is broken.
"""


def other_value(control):
    """A value that a user could give the control and that it does not have, or None."""
    import ipywidgets

    if isinstance(control, ipywidgets.FloatLogSlider):
        moved = control.value * control.base ** (4 * control.step)
        return moved if moved <= control.base**control.max else control.base**control.min
    if isinstance(control, ipywidgets.IntSlider | ipywidgets.FloatSlider):
        moved = control.value + control.step
        return moved if moved <= control.max else control.value - control.step
    if isinstance(control, ipywidgets.Checkbox):
        return not control.value
    if isinstance(control, ipywidgets.Text):
        return "what ("
    return None


def move(control):
    """Change the control as a user would, and return how to undo that."""
    trait = "index" if control.has_trait("index") else "value"
    before = getattr(control, trait)
    if trait == "value":
        after = other_value(control)
    elif isinstance(before, tuple):
        after = () if before else tuple(range(len(control.options)))[:1]
    else:
        after = (before + 1) % len(control.options) if before is not None else None
    if after is not None:
        setattr(control, trait, after)
    return lambda: setattr(control, trait, before)


def try_controls(panel):
    """Fail if the panel starts with an error, or if a move brings one that is not ours."""
    from workbench import WorkbenchError

    if panel.error is not None:
        raise panel.error
    for control in panel.controls.values():
        undo = move(control)
        panel.wait()
        if panel.error is not None and not isinstance(panel.error, WorkbenchError):
            raise panel.error
        control.unobserve_all("value")  # Going back needs no second drawing.
        undo()


def install():
    """Try each panel as it is made."""
    from workbench.views.panels import Panel

    make = Panel.__init__

    def make_and_try(panel, *arguments, **options):
        make(panel, *arguments, **options)
        try_controls(panel)

    Panel.__init__ = make_and_try
