"""The estimators as slow, obvious loops, straight from their formulas."""

import math

import numpy as np

WINDOWS = {
    "bartlett": lambda x: max(1 - x, 0),
    "parzen": lambda x: 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * max(1 - x, 0) ** 3,
    "tukey_hanning": lambda x: (1 + math.cos(math.pi * x)) / 2 if x <= 1 else 0,
    "quadratic_spectral": lambda x: (
        25
        / (12 * math.pi**2 * x**2)
        * (math.sin(1.2 * math.pi * x) / (1.2 * math.pi * x) - math.cos(1.2 * math.pi * x))
    ),
    "flat_top": lambda x: 1 if x <= 0.5 else max(2 - 2 * x, 0),
    "truncated": lambda x: x <= 1,
}
WEIGHTS = {
    "f0": lambda t: math.sqrt(12) + 0 * t,
    "f2": lambda t: math.sqrt(840) * (3 * t**2 - 3 * t + 0.5),
    "cos1": lambda t: math.sqrt(8) * math.pi * np.cos(2 * math.pi * t),
    "g0": lambda t: 6 + 0 * t,
    "g2": lambda t: -24 + 150 * t - 150 * t**2,
    "g4": lambda t: -1310 / 21 + 19270 * t / 21 - 25230 * t**2 / 7 + 16120 * t**3 / 3 - 8060 * t**4 / 3,
}


def bm(x, m):
    return m * np.var([np.mean(x[j * m : (j + 1) * m]) for j in range(len(x) // m)], ddof=1)


def obm(x, m):
    n = len(x)
    return n * m / ((n - m + 1) * (n - m)) * sum((np.mean(x[i : i + m]) - np.mean(x)) ** 2 for i in range(n - m + 1))


def spectral(x, m, window):
    y, n = x - np.mean(x), len(x)
    return (y @ y + 2 * sum(WINDOWS[window](k / m) * (y[k:] @ y[:-k]) for k in range(1, n))) / n


def standardized(x, m, weight, overlap):
    k, found = np.arange(1, m + 1), []
    for start in range(0, len(x) - m + 1, 1 if overlap else m):
        batch = x[start : start + m]
        bridge = k * (np.mean(batch) - np.cumsum(batch) / k) / math.sqrt(m)
        w = WEIGHTS[weight](k / m)
        found.append(np.sum(w * bridge**2) / m if weight[0] == "g" else (np.sum(w * bridge) / m) ** 2)
    return np.mean(found)


def ewc(x, terms):
    n = len(x)
    return np.mean([2 / n * (np.cos(np.pi * j * (np.arange(n) + 0.5) / n) @ x) ** 2 for j in range(1, terms + 1)])


def mser5(x):
    means = np.reshape(x[: len(x) // 5 * 5], (-1, 5)).mean(axis=1)
    return 5 * int(np.argmin([np.var(means[d:]) / len(means[d:]) for d in range(len(means) // 2 + 1)]))
