"""The sections of the report on one series."""

import os
from functools import partial

from bayesevt.report import answer, diagnostics, methods, model, provenance, record, sensitivity
from bayesevt.report.parts import Outline
from bayesevt.report.study import Study

_STEPS = {
    "Listing the data": record.section,
    "Describing the model": model.section,
    "Comparing methods": methods.section,
    "Varying the prior and the data": sensitivity.section,
    "Testing the fit": diagnostics.section,
    "Noting the versions": provenance.section,
}


def outline(study: Study) -> Outline:
    what = f"{'Low return' if study.data.sign < 0 else 'Return'} levels"
    what += f" of {study.quantity}" if study.quantity else ""
    station = study.about.get("station", "")
    place = f"Station {station}" if station and " " not in station else station
    files = ", ".join(map(os.path.basename, study.about.get("files", [])[:3]))
    title = study.given.get("title")
    return Outline(
        title=title or what,
        subtitle=" · ".join(filter(None, [title and what, place, files])),
        steps={step: partial(section, study) for step, section in _STEPS.items()},
        answer=partial(answer.section, study),
        reword=study.reword,
    )
