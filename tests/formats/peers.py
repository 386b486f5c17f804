"""Checks the command line against libsndfile, Loris and mido, and on other programs' files.

    python tests/formats/peers.py BINARY [FOLDER]

FOLDER holds audio/ and tracks/. Needs numpy, soundfile, loristrck and mido.
"""

import importlib.util  # noqa: F401 - loristrck uses it without importing it
import subprocess
import sys
import tempfile
from pathlib import Path

import loristrck
import mido
import numpy as np
import soundfile

BINARY = Path(sys.argv[1]).resolve()
RATE = 44100
ENCODINGS = {
    "WAV": "PCM_U8 PCM_16 PCM_24 PCM_32 FLOAT DOUBLE ULAW ALAW",
    "WAVEX": "PCM_24 FLOAT",
    "RF64": "PCM_16",
    "AIFF": "PCM_S8 PCM_16 PCM_24 FLOAT ULAW",
    "CAF": "PCM_S8 PCM_16 PCM_24 FLOAT ULAW ALAW ALAC_16 ALAC_24",
    "FLAC": "PCM_S8 PCM_16 PCM_24",
    "OGG": "VORBIS",
    "MP3": "MPEG_LAYER_III",
}


def run(*words, check=True):
    result = subprocess.run([BINARY, *map(str, words)], capture_output=True, text=True, check=False)
    assert result.returncode == 0 or not check, result.stderr
    return result


def sound(channels):
    time = np.arange(RATE // 2) / RATE
    swell = np.sin(2 * np.pi * time) ** 2
    phase = 2 * np.pi * 330 * time + 0.5 * np.sin(2 * np.pi * 5 * time)
    voices = [sum(np.cos(n * phase + c) / n for n in range(1, 5)) for c in range(channels)]
    return 0.3 * np.column_stack(voices) * swell[:, None]


def check_decoding(path, work, tolerance=1e-7):
    run("render", path, "-o", work / "out.wav", "--quality", "live")
    (theirs, rate), (ours, our_rate) = soundfile.read(path), soundfile.read(work / "out.wav")
    assert (theirs.shape, rate) == (ours.shape, our_rate), path
    assert np.allclose(theirs, ours, rtol=0, atol=tolerance), path


def check_encodings(work):
    for container, encodings in ENCODINGS.items():
        for encoding in encodings.split():
            lossy = container in ("OGG", "MP3")
            for channels in (1, 2) if lossy or "ALAC" in encoding else (1, 8):
                path = work / f"{container}-{encoding}-{channels}"
                soundfile.write(path, sound(channels), RATE, encoding, format=container)
                check_decoding(path, work, 1e-5 if lossy else 1e-7)
    print("audio that libsndfile writes decodes as it does there")


def csv_partials(path):
    """Time, frequency, amplitude and phase of each track in each channel."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    keys = 8 * rows[:, 0] + (rows[:, 5] if rows.shape[1] > 5 else 0)
    return [rows[keys == key, 1:5] for key in np.unique(keys)]


def assert_same(ours, theirs):
    assert len(ours) == len(theirs) > 0, (len(ours), len(theirs))

    def order(partial):
        return tuple(np.float32(partial[:, :3]).ravel())

    for a, b in zip(sorted(ours, key=order), sorted(theirs, key=order), strict=True):
        assert len(a) == len(b) and np.allclose(a[:, :3], b[:, :3], rtol=1e-6, atol=1e-9)
        assert np.allclose(np.exp(1j * a[:, 3]), np.exp(1j * b[:, 3]), atol=1e-5)


def check_loris(work):
    audio, table, sdif = work / "in.wav", work / "t.csv", work / "t.sdif"
    for channels in (2, 1):
        soundfile.write(audio, sound(channels), RATE, "FLOAT")
        run("analyze", audio, "-o", table)
        for kind in ("sdif", "rbep"):
            run("analyze", audio, "-o", sdif, "--format", kind)
            assert_same(csv_partials(table), loristrck.read_sdif(str(sdif))[0])
    partials = loristrck.analyze(np.ascontiguousarray(sound(1)[:, 0]), RATE, 200)
    for kind in ("RBEP", "1TRC"):
        loristrck.write_sdif(partials, str(sdif), fmt=kind)
        run("convert", sdif, "-o", table)
        assert_same(csv_partials(table), loristrck.read_sdif(str(sdif))[0])
    print("Loris reads our partials, and we read its, as 1TRC and RBEP")


def check_midi(work):
    """Two notes at once, one of them 30 cents sharp and 12 dB softer, each bend on its own channel."""
    time_s = np.arange(2 * RATE) / RATE
    gate = np.clip(100 * np.minimum(time_s - 0.3, 1.7 - time_s), 0, 1)
    notes = ((220.0, 0.2), (349.228 * 2 ** (0.3 / 12), 0.05))
    tones = [level / k * np.sin(2 * np.pi * k * hz * time_s) for hz, level in notes for k in (1, 2, 3)]
    soundfile.write(work / "two.wav", gate * np.sum(tones, axis=0), RATE)
    run("analyze", work / "two.wav", "-o", work / "two.mid")
    now_s, starts, bends = 0.0, {}, {}
    for message in mido.MidiFile(work / "two.mid"):
        now_s += message.time
        if message.type == "note_on":
            assert abs(now_s - 0.3) < 0.04, now_s
            starts[message.note] = message
        if message.type == "pitchwheel" and now_s < 1.5:
            bends[message.channel] = 2 * message.pitch / 8192
    low, high = starts[57], starts[65]
    assert abs(low.velocity - high.velocity - 127 * 12 / 60) < 3, (low, high)
    assert abs(bends[low.channel]) < 0.03 and abs(bends[high.channel] - 0.3) < 0.03, bends
    print("mido reads our notes, with their velocities and bends")


def check_folder(folder, work):
    audio = [path for path in (folder / "audio").iterdir() if path.suffix != ".tsv"]
    for path in audio:
        check_decoding(path, work)
    played = refused = 0
    for path in (path for path in (folder / "tracks").iterdir() if path.suffix != ".tsv"):
        result = run("synth", path, "-o", work / "out.wav", check=False)
        if result.returncode == 0:
            assert 0 < np.abs(soundfile.read(work / "out.wav")[0]).max() < np.inf, path
            played += 1
        else:
            assert "frames, and no tracks" in result.stderr, result.stderr
            refused += 1
    print(f"{len(audio)} audio files match; {played} track files play, {refused} hold no tracks")


with tempfile.TemporaryDirectory() as scratch:
    check_encodings(Path(scratch))
    check_loris(Path(scratch))
    check_midi(Path(scratch))
    for given in sys.argv[2:]:
        check_folder(Path(given), Path(scratch))
