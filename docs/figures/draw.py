"""Draw the manual's figures: python docs/figures/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import bayesevt as evt


def save(figure, name, dpi):
    path = Path(__file__).with_name(f"{name}.png")
    figure.savefig(path, dpi=dpi)
    Image.open(path).convert("RGB").quantize(96, dither=Image.Dither.NONE).save(path, optimize=True)


model = evt.GPDModel(evt.example("rain"), threshold=30)
save(evt.plots.return_level(model.sample(random_seed=1)).figure, "return-level", 110)

sea = evt.GEVModel(evt.example("portpirie")).sample(random_seed=1)
save(evt.plots.diagnostics(sea), "diagnostics", 85)

figure, axes = plt.subplot_mosaic("AA;BC", figsize=(9.6, 6.4), layout="constrained")
evt.plots.record(model, ax=axes["A"])
evt.plots.mean_residual_life(model, ax=axes["B"])
evt.plots.stability(model, ax=axes["C"])
save(figure, "thresholds", 85)
