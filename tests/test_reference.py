"""R's answers for public data."""

import pandas as pd
import pytest

import bayesevt as evt
from tests.reference_cases import POSTERIORS, assert_posterior, model_of

HARD = [
    "short_bounded",
    "monthly_tides",
    "negative_values",
    "ordinary_n121",
    "wabash_cfs",
    "gusts_n24",
]
NAMED = ["portpirie", "rain_gpd", "rain_nhpp", "fort_collins_nhpp", "maiquetia_gpd", "glass"]
MLES = [
    *((name, "mle") for name in [*NAMED, "hurricane_damage"]),
    *(("venice", f"mle_r{r}") for r in (1, 5, 10)),
    *(("hard", name) for name in HARD),
    ("atlantic", "gev_mle"),
]


@pytest.mark.parametrize(("name", "entry"), MLES)
def test_mle(shared, reference, name, entry):
    model, expected = model_of(shared, name, entry), reference[name][entry]
    fit = model.fit("mle")
    assert model.n == reference[name].get("exceedances", model.n)
    assert list(fit.params.index) == list(expected["params"])
    for key, value in expected["params"].items():
        assert abs(fit.params[key] - value) < 1e-3 * expected["se"][key]
    assert fit.se.to_dict() == pytest.approx(expected["se"], rel=1e-3)
    if "loglik" in expected:
        assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-6)


def test_mle_on_the_boundary(shared, reference):
    expected = reference["hard"]["boundary_n8"]
    with pytest.warns(evt.EVTWarning, match="boundary"):
        fit = model_of(shared, "hard", "boundary_n8").fit("mle")
    assert fit.params.to_dict() == pytest.approx(expected["params"], rel=1e-7)
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-6)
    assert fit.se.isna().all()
    assert any("-1/2" in note for note in fit.notes)


def test_minima_are_negated_maxima(shared, reference):
    fit = evt.GEVModel(evt.read(shared / "data" / "glass.csv"), minima=True).fit("mle")
    expected = pd.Series(reference["glass"]["mle"]["params"]) * [-1, 1, 1]
    assert ((fit.params - expected).abs() < 1e-3 * fit.se).all()


@pytest.mark.parametrize("scale", [1e-6, 0.0283168, 1, 1e9])
def test_wabash_in_any_units(shared, scale):
    flows = scale * evt.read(shared / "data" / "hard" / "wabash_cfs.csv")
    assert evt.GEVModel(flows).fit("mle").params["xi"] == pytest.approx(-0.00048, abs=4e-5)


def test_gumbel_and_profile_interval(shared, reference):
    model, expected = model_of(shared, "portpirie"), reference["portpirie"]
    gumbel = model.fit("mle", fixed={"xi": 0})
    assert dict(gumbel.params) == pytest.approx(expected["gumbel_mle"]["params"] | {"xi": 0}, 1e-5)
    assert gumbel.loglik == pytest.approx(expected["gumbel_mle"]["loglik"], rel=1e-6)
    level = model.fit("mle").return_level(100).loc[100]
    assert dict(level) == pytest.approx(expected["profile_level_100"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "entry"),
    [("portpirie", "pwm"), ("rain_gpd", "pwm"), ("maiquetia_gpd", "pwm"), ("atlantic", "gev_pwm")],
)
def test_pwm(shared, reference, name, entry):
    found = model_of(shared, name).fit("pwm").params
    assert dict(found) == pytest.approx(reference[name][entry], rel=1e-6)


@pytest.mark.parametrize(("name", "entry", "prior"), POSTERIORS)
def test_posterior(shared, reference, name, entry, prior):
    model = model_of(shared, name, entry)
    posterior = model.sample(draws=20_000, prior=getattr(evt.priors, prior)(), random_seed=0)
    assert_posterior(posterior, reference[name][entry][prior])


@pytest.mark.parametrize("name", ["portpirie", "rain", "venice"])
def test_examples_are_the_published_records(shared, name):
    published = pd.read_csv(shared / "data" / f"{name}.csv", index_col=0)
    bundled = pd.DataFrame(evt.example(name))
    assert bundled.to_numpy() == pytest.approx(published.to_numpy(), nan_ok=True, rel=0, abs=0)
    form = "%Y-%m-%d" if name == "rain" else "%Y"
    assert list(bundled.index.strftime(form)) == list(published.index.astype(str))
