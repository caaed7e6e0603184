"""`load`."""

from bayesevt.errors import EVTError
from bayesevt.hints import FilePath
from bayesevt.results import archive, schema
from bayesevt.results.posterior import Posterior


def load(path: FilePath) -> Posterior:
    """Open a posterior that `save` wrote, with this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The netCDF file.

    Returns
    -------
    Posterior
        With the draws, the data, the prior and the notes that were saved.

    Examples
    --------
    >>> evt.GEVModel(evt.example("portpirie")).sample(random_seed=1).save("fit.nc")
    >>> evt.load("fit.nc").return_level(100)["estimate"].round(1).item()
    4.7
    """
    record, groups = archive.read(path)
    try:
        if record["type"] == "regional":
            from bayesevt.results import regional, regional_schema

            chains = regional_schema.chains(record, groups["posterior"])
            return regional.RegionalPosterior(chains, groups)
        return Posterior(schema.chains(record, groups["posterior"]), groups)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = error if isinstance(error, EVTError) else repr(error)
        raise EVTError(archive.DAMAGED.format(path=path, cause=cause)) from error
