"""Whether data are fit to estimate from: faults in a run, chains that disagree, and a start that is biased."""
