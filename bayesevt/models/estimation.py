"""A model's classical methods."""

from collections.abc import Mapping

from bayesevt.classical.fitting import fit
from bayesevt.records.extremes import Extremes
from bayesevt.results.estimate import Estimate


class Estimation:
    _data: Extremes

    def fit(self, method: str = "mle", *, fixed: Mapping[str, float] | None = None) -> Estimate:
        """A point estimate: "mle", or "pwm" for the GEV and the GPD.

        `fixed={"xi": 0}` gives the MLE of the Gumbel, or of the exponential.
        """
        return Estimate(fit(self._data, method, fixed))
