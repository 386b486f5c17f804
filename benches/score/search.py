"""Coordinate search over the sources' fitted constants.

Each constant in turn is tried higher and lower, and moves only if two separate sets of sounds both
gain by it.
"""

import argparse
import re
from collections.abc import Callable

import numpy as np

import tunable

Values = dict[str, float]


def arguments(usage: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(usage=usage, allow_abbrev=False)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="a pattern that the keys, file.NAME, must hold")
    parser.add_argument("--step", type=float, default=1.5)
    parser.add_argument("--write", action="store_true", help="put the values into the sources")
    return parser.parse_args()


def climb(
    args: argparse.Namespace,
    values: Values,
    score: Callable[[Values, int], float],
    least_gain: float,
) -> None:
    """`score` rates values on one of the two sets, 0 or 1."""
    best = [score(values, half) for half in (0, 1)]
    for turn, key in enumerate(key for key in values if re.search(args.only, key)):
        first, start = turn % 2, values[key]
        for factor in (args.step, 1 / args.step):
            while True:
                trial, scores = {**values, key: float(f"{values[key] * factor:.2g}")}, [*best]
                scores[first] = score(trial, first)
                if scores[first] < best[first] + least_gain / 3:
                    break
                scores[1 - first] = score(trial, 1 - first)
                gains = np.subtract(scores, best)
                if gains.min() < 0 or gains.mean() < least_gain:
                    break
                values, best = trial, scores
            if values[key] != start:
                break
        print(f"{np.mean(best):.4f} {key} {start} -> {values[key]}", flush=True)
    if args.write:
        tunable.store(values)
