"""Whether a chosen threshold can be trusted."""

import numpy as np

from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.errors import Doubt, warn
from bayesevt.inference.thresholds import far_tail

#: The p-values under which the far tail contradicts a threshold, and over which it supports one.
_CONTRADICTED, _SOUND = 0.02, 0.2
#: Less evidence will do against a choice that only the candidates' end keeps out of the bulk.
_CONTRADICTED_AT_EDGE = 0.05


def _p_value(exceedances: Exceedances) -> float:
    return far_tail.p_value(exceedances.peaks - exceedances.at_edge().threshold)


def note_choice(candidates: list[Exceedances], best: int, notes: list[str]) -> None:
    """Say where the choice lies at an edge of the candidates, or does not fit the far tail."""
    chosen = candidates[best]
    at_edge = best == 0 and chosen.rows.size < 0.9 * np.isfinite(chosen.record.values).sum()
    if best == len(candidates) - 1 > 0:
        warn(
            notes,
            "The most extreme candidate is the best, so the tail may not yet be a GPD even there. "
            "Look at threshold_table, or give further candidates as thresholds=.",
            Doubt.THRESHOLD,
        )
    elif (p := _p_value(chosen)) < (_CONTRADICTED_AT_EDGE if at_edge else _CONTRADICTED):
        sound = next((each for each in candidates[best + 1 :] if _p_value(each) > _SOUND), None)
        where = "" if sound is None else f" The misfit fades from {sound.shown} on."
        warn(
            notes,
            f"The far tail contradicts the GPD fitted beyond {chosen.shown} (p = "
            f"{p:.1g}), as where rare storms stand out from a bulk, so its return levels may be "
            f"far off.{where} Look at threshold_table, and give a more extreme threshold=.",
            Doubt.THRESHOLD,
        )
    elif at_edge:
        notes.append(
            "The least extreme candidate is the best, and the far tail agrees with it. The GPD may "
            "start earlier still, which further thresholds= would show."
        )
