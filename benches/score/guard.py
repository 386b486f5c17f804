"""Holds the scores that have been reached, of scenes and of effects, and what each method adds."""

import numpy as np

import effects_guard
import note_scenes
import notes_guard
import varied
from cli import Cli
from known_truth import report, score_scene
from scenes import SCENES

# The least mean F1 and mean dB over the scenes: just under what each quality reaches.
FLOORS = {"studio": (0.975, 25.3), "mix": (0.955, 24.0), "live": (0.92, 19.0)}
MIX_MEAN_F1 = 0.9
LEAST_NOTE_F1 = 0.8  # just under what is reached
MQ = "--tracker mq --refine off"
# On this scene, the first flags give a higher F1 than the second.
WINS = [
    ("chirps-15dB", "--tracker mq --refine lp", MQ),
    ("crossing_fm", "--tracker mq --refine hmm", MQ),
    ("crossing_chirps", "--estimator wigner --tracker mq --refine hmm", MQ),
    ("duet", "--tracker rls --refine off", MQ),
    ("duet", "--tracker slope --refine off", MQ),
    ("crossing_fm", "--refine both", "--refine lp"),
    ("chirps-15dB", "--refine both", "--refine hmm"),
]


def drawn_scenes_hold(cli: Cli, seed: int) -> bool:
    extras = ((), ("--refine", "off"), ("--quality", "mix"))
    print(f"{'F1 and dB':24}" + "".join(f"{' '.join(flags):>14}" for flags in extras))
    rows = []
    for make in (*varied.KINDS, *note_scenes.KINDS):
        clis = (Cli(cli.binary, (*cli.flags, *flags)) for flags in extras)
        rows.append([varied.score_kind(each, make, seed) for each in clis])
        cells = "".join(f"{f1:8.2f}{db:6.1f}" for f1, db in rows[-1])
        print(f"{make.__name__:24}{cells}", flush=True)
    kinds, notes = np.split(np.array(rows), [len(varied.KINDS)])
    refined, unrefined, mix = kinds.transpose(1, 0, 2)
    print(f"{'mean of varied':24}" + "".join(f"{f1:8.3f}{db:6.1f}" for f1, db in kinds.mean(0)))
    return bool(
        refined[:, 0].mean() >= varied.MIN_MEAN_F1
        and refined[:, 0].min() >= varied.MIN_KIND_F1
        and np.all(unrefined - refined <= varied.MAX_LOSS_TO_UNREFINED)
        and mix[:, 0].mean() >= MIX_MEAN_F1
        and notes[:, 0, 0].min() >= LEAST_NOTE_F1
    )


def holds(binary: str, seed: int) -> bool:
    def score(scene: str, flags: str) -> tuple[float, float]:
        return score_scene(Cli(binary, tuple(flags.split())), SCENES[scene], seed)

    met = report(Cli(binary), seed)
    for quality, floors in FLOORS.items():
        f1, db = np.mean([score(scene, f"--quality {quality}") for scene in SCENES], axis=0)
        print(f"{quality}: mean F1 {f1:.3f} and {db:.1f} dB, floors {floors}", flush=True)
        met &= bool(f1 >= floors[0] and db >= floors[1])
    for scene, better, worse in WINS:
        high, low = score(scene, better)[0], score(scene, worse)[0]
        print(f"{scene}: F1 {high:.2f} with {better}, {low:.2f} with {worse}", flush=True)
        met &= high > low
    met &= effects_guard.holds(binary, seed)
    met &= notes_guard.holds(binary, seed)
    print("The scores hold." if met else "A score has fallen.")
    return met
