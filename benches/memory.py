"""Peak memory of each streaming command on an hour of audio, over that on six minutes.

    python benches/memory.py BINARY

Exits 1 where it grows by more than 20%. Needs Linux, and 400 MB of temporary files.
"""

import math
import re
import struct
import subprocess
import sys
import tempfile
import time
import wave
from pathlib import Path

RATE_HZ = 8000
MOST_GROWTH = 1.2
# Cheap settings, which still start about 30 tracks a second.
FLAGS = ["--quality", "mix", "--window-ms", "64", "--hop-ms", "32", "--max-partials", "12", "-q"]
RUNS = {
    "render": ["render", "--pitch", "3"],
    **{
        f"analyze to {name}": ["analyze", "--format", name]
        for name in ("csv", "sdif", "spear", "spear-frames", "png")
    },
}


def sample(index: int) -> int:
    """A drone that is one endless track, under chords that change five times a second."""
    time_s = index / RATE_HZ
    root_hz = 300 + 35 * (int(5 * time_s) * 3 % 5)
    swell = math.sin(5 * math.pi * time_s) ** 2
    chord = sum(math.sin(math.tau * n * root_hz * time_s) for n in range(1, 7))
    return round(3000 * (math.sin(math.tau * 110 * time_s) + swell * chord))


def write_sound(path: Path, seconds: int) -> None:
    second = struct.pack(f"<{RATE_HZ}h", *map(sample, range(RATE_HZ)))
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        for _ in range(seconds):
            file.writeframes(second)


def peak_megabytes(command: list[str]) -> float:
    """Polls the process itself, since a child's `ru_maxrss` starts at its parent's."""
    process = subprocess.Popen(command)
    status, peak_kilobytes = Path(f"/proc/{process.pid}/status"), 0
    while process.poll() is None:
        if found := re.search(r"VmHWM:\s*(\d+)", status.read_text()):
            peak_kilobytes = int(found[1])
        time.sleep(0.005)
    if process.returncode:
        sys.exit(f"{command} failed")
    return peak_kilobytes / 1024


def main(binary: str) -> int:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        sounds = [Path(folder, f"{seconds}.wav") for seconds in (360, 3600)]
        for sound in sounds:
            write_sound(sound, int(sound.stem))
        for name, words in RUNS.items():
            short, long = (
                peak_megabytes([binary, *words, str(sound), "-o", f"{folder}/out/", *FLAGS])
                for sound in sounds
            )
            print(f"{name:24}{short:6.1f} MB{long:6.1f} MB{long / short:6.2f}", flush=True)
            worst = max(worst, long / short)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
