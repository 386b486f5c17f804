"""Score a partialis binary against known truth and against its peers.

    python score.py BINARY scenes|hard|drawn [--seed N] [analysis flags]
    python score.py BINARY recordings|speed --recordings FOLDER [analysis flags]
    python score.py BINARY guard [--seed N]

Exits 1 when a target is missed; the last line is the summary. `speed` needs Essentia.
"""

import argparse
import sys
from pathlib import Path

import guard
import known_truth
import recordings
from cli import Cli


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("binary")
    parser.add_argument(
        "suite", choices=["scenes", "hard", "drawn", "recordings", "speed", "guard"]
    )
    parser.add_argument("--recordings", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    args, flags = parser.parse_known_args()
    cli = Cli(args.binary, tuple(flags))
    if args.suite == "scenes":
        return int(not known_truth.report(cli, args.seed))
    if args.suite == "hard":
        known_truth.report_hard(cli, args.seed)
        return 0
    if args.suite == "drawn":
        return int(not guard.drawn_scenes_hold(cli, args.seed))
    if args.suite == "guard":
        if flags:
            parser.error("guard takes no analysis flags")
        return int(not guard.holds(args.binary, args.seed))
    if args.recordings is None:
        parser.error(f"{args.suite} needs --recordings FOLDER")
    suite = recordings.report if args.suite == "recordings" else recordings.race
    return int(not suite(cli, args.recordings))


if __name__ == "__main__":
    sys.exit(main())
