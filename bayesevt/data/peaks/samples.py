"""From the exceedances of a threshold to `Observations`."""

from dataclasses import dataclass, replace
from typing import Any

from bayesevt.data.findings import Findings
from bayesevt.data.limits import Extent, Limits
from bayesevt.data.observations import Kind, Observations
from bayesevt.data.peaks import clustering
from bayesevt.data.peaks.declustering import Declustering, with_cluster_exposure
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.errors import EVTError


@dataclass(frozen=True)
class PeakOptions:
    """What makes `Observations` of the exceedances of any one threshold."""

    kind: Kind
    limits: Limits
    #: Of the series before any declustering.
    whole: Extent

    def observations(self, exceedances: Exceedances, independent: bool = True) -> Observations:
        record, notes = exceedances.record, list(exceedances.record.notes)
        # Under a threshold that varies, the ties of the values say nothing of the excesses.
        limits = (
            self.limits if exceedances.thresholds is None else replace(self.limits, rounded=True)
        )
        words = "exceedances", f"{'Lower' if record.sign > 0 else 'Raise'} the threshold."
        if record.declustered_at is not None:
            words = "cluster peaks", f"{words[1][:-1]}, or shorten run= or separation=."
        sample = exceedances.ordered
        censoring = limits.checked(
            sample, self.whole, words, Findings(notes), exceedances.threshold
        )
        if record.count.years is None and self.kind == "NHPP":
            raise EVTError(
                "The NHPP's parameters are annual, and the data have no dates to give the rate. "
                "Give per_year= (values a year) or years= (the record's length)."
            )
        if record.count.years is None:
            notes.append(
                "The data have no dates, so `rate` is per value and there are no return levels. "
                "Give per_year= or years= to get them."
            )
        exceedances.note_reach(notes)
        if independent:
            clustering.note_clusters(exceedances, notes)
        return censoring.applied(exceedances.observations(self.kind, notes), notes)

    def with_extremal_index(self, exceedances: Exceedances, run: Any) -> Observations:
        """Every exceedance, in clusters that end after `run`."""
        steps = clustering.run_length(exceedances, run)
        record = with_cluster_exposure(exceedances, Declustering(steps).peak_rows(exceedances)[0])
        data = self.observations(replace(exceedances, record=record), independent=False)
        return clustering.with_extremal_index(data, exceedances, steps)
