"""`bayesevt fit FILE`."""

from argparse import Namespace

from bayesevt.api import priors
from bayesevt.api.analysis import Analysis
from bayesevt.cli import handover
from bayesevt.cli.models import model_from
from bayesevt.cli.output import Outcome, as_json, as_text
from bayesevt.errors import collected


def run(options: Namespace, words: list[str]) -> str:
    """Returns what is to be printed. `words` are the command's own, for a report to repeat."""
    with collected() as warned:
        name, record, model = model_from(options)
        analysis = Analysis.of(
            model,
            periods=options.periods and [period for group in options.periods for period in group],
            at=dict(options.at or []),
            prior=getattr(priors, options.prior.replace("-", "_"))(),
            random_seed=options.seed,
            **{name: vars(options)[name] for name in ("prob", "definition", "draws", "chains")},
        )
        comparison = analysis.compare_methods() if options.compare else None
        outcome = Outcome(analysis, name, record, comparison, warned, options)
        handover.deliver(outcome, words)
        return as_json(outcome) if options.json else as_text(outcome)
