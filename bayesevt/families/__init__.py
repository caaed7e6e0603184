"""The distributions of block maxima, one a file, and the GPD of the peaks over a threshold."""

from bayesevt.families.base import Family
from bayesevt.families.gev import GenExtreme
from bayesevt.families.gumbel import Gumbel

#: By the name that `family=` takes. Saved files hold it, so it never changes.
FAMILIES: dict[str, type[Family]] = {
    "gev": GenExtreme,
    "gumbel": Gumbel,
}


def name_of(family: type[Family]) -> str:
    return next(name for name, known in FAMILIES.items() if known is family)
