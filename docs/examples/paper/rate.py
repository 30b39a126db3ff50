"""Draw the least MSE against n, with the slope of each line."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

from sigmalab.harness import best, plot

looks = yaml.safe_load(Path("paper.yaml").read_text())["figures"]["errors"]["looks"]
least = best("results/paper").sel(process="ar1(phi=0.9)")
for name, look in looks.items():
    slope, _ = np.polyfit(np.log(least["n"]), np.log(least["mse_exact"].sel(estimator=name)), 1)
    look["label"] += f", slope ${slope:.2f}$"

plt.rcParams.update({"font.size": 8, "pdf.fonttype": 42, "axes.spines.top": False, "axes.spines.right": False})
figure, ax = plt.subplots(figsize=(3.4, 2.5), layout="constrained")
plot(least, ["mse"], ax=ax, looks=looks, log="xy")
ax.legend(frameon=False)
figure.savefig("results/paper/figures/rate.pdf", metadata={"CreationDate": None})
