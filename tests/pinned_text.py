"""The words of the bundled studies' tables, legends and findings. Running this file writes them to data/text/.

Do that only for a change of wording that is meant, and read the difference.
"""

import warnings

from drawn import legend, notes
from helpers import DATA, quiet

from sigmalab.harness import load, plot, rank, table
from sigmalab.harness.publish.report.findings import findings
from sigmalab.harness.publish.report.overview import overview

#: What makes each study small. Exact values are left out, as their last digits may differ between CPUs.
SMALL = {
    "acid": {"n": [256, 512]},
    "all_methods": {"n": 2000},
    "default": {"n": [500, 2000]},
    "quantiles": {"n": [200, 1000]},
    "stopping": {},
    "stress": {"n": [500, 1000]},
    "terminating": {"n": [5, 20]},
    "warmup": {"n": [1000, 2000]},
}
STUDIES = [*SMALL, "benchmark"]


def _of_figure(figure):
    panels = [[ax.get_title(), ax.get_xlabel(), ax.get_ylabel()] for ax in figure.axes]
    names = [label.get_text() for label in figure.axes[0].get_yticklabels() if label.get_text()[:1].isalpha()]
    entries = [
        f"{label}: {sample.get_color()} {sample.get_marker()}" if hasattr(sample, "get_marker") else label
        for label, sample in legend(figure).items()
    ]
    return [*(" | ".join(panel).replace("\n", " / ") for panel in panels), *names, *entries, notes(figure)]


def text_of(study):
    if study == "benchmark":
        result = load(study)
        return table(rank(result), format="markdown") + table(result, "coverage", where={"process": "mm1"})
    with warnings.catch_warnings(action="ignore"):
        result = quiet(study, reps=40, exact=False, **SMALL[study])
    parts = [overview(result), *findings(result), table(result, "coverage", format="markdown")]
    return "\n".join([*parts, *_of_figure(plot(result))]) + "\n"


if __name__ == "__main__":
    (DATA / "text").mkdir(exist_ok=True)
    for name in STUDIES:
        (DATA / "text" / f"{name}.txt").write_text(text_of(name), "utf-8")
