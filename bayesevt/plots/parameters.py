"""The one parameter or return level that a figure is about."""

from collections.abc import Iterable

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.plots import style
from bayesevt.plots.view import View
from bayesevt.results import wording


class _NotGiven(str):
    """A default that can be told from the same word when the user gives it."""


SHAPE = _NotGiven("xi")


def chosen(view: View, of: str | float, names: Iterable[str]) -> str | float:
    """One of the `names`, or a return period."""
    if not isinstance(of, str):
        return checks.number(of, "The return period", above=0)
    if of is SHAPE and not view.model.family.has_shape:
        return chosen(view, 100, names)
    if of == "xi" and not view.model.family.has_shape:
        raise EVTError(
            f"The {view.model.title} distribution has no shape, xi. Give of= one of "
            f"{', '.join(map(repr, names))}, or a return period."
        )
    return checks.choice(of, "The parameter", list(names))


def axis_name(view: View, of: str | float) -> str:
    data = view.data
    if isinstance(of, str):
        units = data.units if of in ("mu", "sigma", "threshold") else None
        return style.with_units(style.one_line(wording.parameter_name(of)), units)
    level = wording.level_name(of, view.unit)
    return style.quantity(data, f"{level} of") if data.name else style.with_units(level, data.units)
