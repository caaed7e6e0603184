"""What a `Prior` means in a region.

Its density for xi is that of the mean of xi over the sites, and a fixed xi is every site's. Its
density for mu and sigma is that of each site's own, so they must not be pooled.
"""

from collections.abc import Collection
from typing import Any

from bayesevt.errors import EVTError
from bayesevt.model.model import Model
from bayesevt.model.priors.expert import Expert
from bayesevt.model.priors.prior import XI_RANGE, XI_SD, Custom, Prior, Setting, distribution_text
from bayesevt.model.priors.spec import Described
from bayesevt.model.site_effect import WORDS, SiteEffect


def is_given_for_xi(prior: Prior) -> bool:
    """Whether it has a density for xi other than the default."""
    if isinstance(prior, Custom):
        return prior.xi is not None
    return type(prior) is not Prior


def own_parameters(prior: Prior) -> list[str]:
    """Which of mu and sigma it has a density for."""
    names = ["mu", "sigma"] if isinstance(prior, Custom) else []
    return [name for name in names if getattr(prior, name) is not None]


def check(prior: Prior, pooled: Collection[str]) -> None:
    """Refuse a prior that a region with these pooled parameters has no place for."""
    if isinstance(prior, Expert):
        raise EVTError(
            "Beliefs about return levels are about one place. Given to every site, the same belief "
            "would count once for each and decide the region's xi. Use priors.custom."
        )
    for name in own_parameters(prior):
        if name in pooled:
            raise EVTError(
                f"{name} is pooled, so each site's prior for it is the region's distribution, and "
                f"it cannot have a second. Leave {name} out of the prior, or do not pool it."
            )
        if name in prior.fixed:
            raise EVTError(
                f"The prior fixes {name}, and the sites of a region each have their own. Give it a "
                f"distribution, or pool it with {name}='1' and let the data say how alike they are."
            )
    lower, upper = prior.xi_range
    if lower < XI_RANGE[0] or upper > XI_RANGE[1] or upper == XI_RANGE[0]:
        raise EVTError(
            "A region keeps each site's xi within ({:g}, {:g}), where it has a posterior, and the "
            "prior reaches beyond. Keep the prior within that range.".format(*XI_RANGE)
        )


def log_own(prior: Prior, sign: float, index_flood: bool, at: tuple[Any, Any, Any], xp: Any) -> Any:
    """The log density of each site's mu and sigma on the scales of their links, `at` these."""
    if not own_parameters(prior):
        return 0.0
    total = prior.log_tilt(*at, Setting("GEV", sign, 0.0), xp)
    return total + xp.log(sign * at[0]) if index_flood else total


def describe(
    prior: Prior, effects: dict[str, SiteEffect], links: dict[str, str], site: Model
) -> str:
    """The priors of a region in words."""
    if isinstance(prior, Described):
        return prior.text
    parts = []
    for effect in effects.values():
        floor = f"{effect.prior.floor:.2g} + " if effect.prior.floor else ""
        spread = f"{floor}HalfNormal({effect.prior.scale:.3g})"
        parts.append(f"spread of {WORDS[effect.link]} ~ {spread}")
    if "xi" in effects:
        mean = f"mean xi ~ Normal(0, {XI_SD})"
        if is_given_for_xi(prior):
            mean = f"for the mean xi, {prior.describe(site, only_xi=True)} ({prior.name})"
        parts += [mean, "each xi within ({:g}, {:g})".format(*XI_RANGE)]
    elif "xi" in links:
        parts.append(f"each xi fixed at {prior.fixed_xi:g}")
    own = own_parameters(prior)
    parts += [f"each site's {name} ~ {distribution_text(getattr(prior, name))}" for name in own]
    if flat := [WORDS[links[name]] for name in ("mu", "sigma") if name not in {*effects, *own}]:
        parts.append(f"flat in each site's {' and '.join(flat)}")
    return "; ".join(parts)
