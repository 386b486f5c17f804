"""Checks audio files against ffmpeg, SoX, LAME, FLAC and the Xiph tools, and ATS against Csound.

    python tests/formats/encoders.py BINARY

Needs numpy, soundfile and pytest, and those programs.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

if __name__ == "__main__":
    os.environ["PARTIALIS"] = str(Path(sys.argv[1]).resolve())
    sys.exit(pytest.main([__file__, "--quiet", "-p", "no:cacheprovider", *sys.argv[2:]]))

RATE = 48000
FRAMES = 3 * RATE + 123
FFMPEG = "ffmpeg -v error -y"
SYNCS = (b"Og", b"\xff\xfb", b"\xff\xf8", b"\xff\xf1")
PIPED = ("wav", "aiff", "flac", "w64", "caf")
PICTURE = "-f lavfi -i testsrc=d=3:s=64x48:r=10"


def shell(line, check=True):
    line = line.replace("partialis", os.environ["PARTIALIS"])
    result = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, check=False)
    assert result.returncode == 0 or not check, result.stderr
    return result


def sound(channels):
    """A glide of its own in each channel, and bursts of noise that vary a codec's frames."""
    time = np.arange(FRAMES)[:, None] / RATE
    glides = np.sin(2 * np.pi * (60 + 130 * np.arange(channels)[::-1] + 9 * time) * time)
    noise = np.random.default_rng(1).normal(size=(FRAMES, channels)) * (time % 0.7 > 0.55)
    return 0.4 * glides + 0.03 * noise


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", sound(2), RATE, "PCM_16")


def ours(name="file", feed=""):
    line = f"{feed} partialis render {name} -o out.wav --quality live --max-partials 1 --json"
    warnings = json.loads(shell(line).stdout)["warnings"]
    return soundfile.read("out.wav", always_2d=True)[0], warnings


def ffmpegs(channels, name="file", decoder=""):
    raw = shell(f"{FFMPEG} {decoder} -i {name} -vn -f f32le -").stdout
    return np.frombuffer(raw, "<f4").reshape(-1, channels)


def match_db(truth, other):
    """Of the worst channel."""
    error = np.sum((truth - other) ** 2, axis=0) + 1e-30
    return np.min(10 * np.log10(np.sum(truth**2, axis=0) / error))


def encode(how):
    shell(how if "in.wav" in how else f"{FFMPEG} -i in.wav {how} file")


LOSSLESS = [
    *(f"-c:a {codec} -f w64" for codec in ("pcm_u8", "pcm_s24le", "pcm_f32le")),
    *(f"-c:a alac -f {box}" for box in ("caf", "ipod", "mov")),
    *(f"-c:a pcm_{kind}{end} -f mov" for kind in ("s16", "s24", "f32") for end in ("le", "be")),
    "-c:a pcm_s24le -ar 96000 -f mov",
    "-c:a alac -ar 192000 -f ipod",
    "-c:a pcm_mulaw -f mov",
    "-c:a flac -strict -2 -f mp4",
    "-c:a flac -f ogg",
    "-c:a alac -movflags frag_keyframe+empty_moov -frag_duration 500000 -f mp4",
    "-c:a flac -frame_size 1000 -f flac",
    f"{PICTURE} -c:v mpeg4 -c:a pcm_s16le -f mov",
    "flac -s --ogg in.wav -o file",
    *(f"{FFMPEG} -i in.wav -f {kind} - | cat > file" for kind in PIPED),
    f"{FFMPEG} -i in.wav -rf64 always -f wav - | cat > file",
    *(
        f"sox in.wav -t s16 - | sox -V1 -r {RATE} -c 2 -t s16 - -b {bits} -t {kind} - | cat > file"
        for kind in PIPED
        for bits in (16, 24)
    ),
]


@pytest.mark.parametrize("how", LOSSLESS)
def test_lossless_files_and_pipes_are_read_to_the_bit(how):
    encode(how)
    # ffmpeg cannot read all that it writes to a pipe.
    theirs = ffmpegs(2, "in.wav" if "|" in how else "file")
    for audio, warnings in (ours(), ours("-", "cat file |")):
        assert (audio.shape, warnings) == (theirs.shape, [])
        assert np.allclose(audio, theirs, rtol=0, atol=1e-7)


# Those marked true state their length, which ffmpeg does not always keep to.
LOSSY = [
    ("-q:a 2 -f mp3", True),
    ("-q:a 2 -write_xing 0 -f mp3", False),
    ("-b:a 64k -ar 22050 -f mp3", False),
    ("-c:a mp3 -f wav", False),
    ("-c:a mp3 -f mp4", True),
    ("lame --quiet -V 4 in.wav file", True),
    ("lame --quiet -p --add-id3v2 --tt title in.wav file", True),
    ("lame --quiet -V 4 in.wav - | cat > file", False),
    ("-c:a libvorbis -f ogg", True),
    ("-c:a vorbis -strict -2 -f ogg", False),
    ("oggenc -Q in.wav -o file", True),
    (f"{PICTURE} -c:v libtheora -c:a libvorbis -f ogg", True),
    ("-c:a libopus -f ogg", True),
    ("-c:a libopus -b:a 16k -application voip -frame_duration 60 -f ogg", True),
    ("-c:a libopus -f mp4", True),
    ("opusenc --quiet in.wav file", True),
    *((f"-c:a aac -aac_pns 0 -f {box}", box != "adts") for box in ("ipod", "mov", "adts")),
    ("-c:a aac -aac_pns 0 -ar 16000 -f 3gp", False),
    (f"{PICTURE} -c:v mpeg4 -c:a aac -aac_pns 0 -movflags faststart -f mp4", True),
    (f"{PICTURE} -c:v mpeg4 -c:a aac -aac_pns 0 -movflags frag_keyframe -f mp4", False),
    ("-c:a aac -aac_pns 0 -movflags dash -frag_duration 500000 -f mp4", False),
    ("-c:a adpcm_ms -f wav", False),
    ("-c:a adpcm_ima_wav -f wav", False),
    *((f"-c:a adpcm_ima_qt -f {box}", False) for box in ("aiff", "caf", "mov")),
    ("-c:a libopus -movflags frag_keyframe+empty_moov -f mp4", False),
    ("-c:a mp2 -f mp2", False),
]


@pytest.mark.parametrize(("how", "is_gapless"), LOSSY)
def test_lossy_files_are_read_as_ffmpeg_reads_them(how, is_gapless):
    encode(how)
    is_opus = "opus" in how
    decoder = "-c:a libopus -request_sample_fmt flt" if is_opus else ""
    # ffmpeg's own Vorbis decoder disagrees with libvorbis on what its own encoder writes.
    theirs = soundfile.read("file")[0] if "-c:a vorbis" in how else ffmpegs(2, decoder=decoder)
    audio, warnings = ours()
    assert warnings == []
    assert len(audio) == FRAMES if is_gapless else 0 <= len(theirs) - len(audio) <= 1024
    common = min(len(audio), len(theirs))
    # ffmpeg decodes MP2 in 16 bits, and ADPCM with other rounding.
    least_db = 40 if "adpcm" in how else 60 if is_opus or "mp2" in how else 100
    assert match_db(theirs[:common], audio[:common]) > least_db


@pytest.mark.parametrize("channels", range(1, 9))
@pytest.mark.parametrize("how", ["-c:a libvorbis -f ogg", "-c:a libopus -b:a 512k -f ogg", "-f flac"])
def test_each_surround_channel_is_in_its_place(channels, how):
    soundfile.write("in.wav", sound(channels), RATE, "PCM_16")
    layout = ["mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1"][channels - 1]
    how = how.replace("512k", f"{96 * channels}k")
    shell(f"{FFMPEG} -i in.wav -af channelmap=channel_layout={layout} {how} file")
    audio, warnings = ours()
    assert (len(audio), warnings) == (FRAMES, [])
    theirs = ffmpegs(channels)[:FRAMES]
    assert match_db(theirs, audio[: len(theirs)]) > (40 if "opus" in how else 100)


STREAMS = [
    "-f mp3",
    "-write_xing 0 -f mp3",
    "-q:a 2 -f mp3",
    "-q:a 2 -write_xing 0 -f mp3",
    "-c:a aac -aac_pns 0 -f adts",
    "-f flac",
    "-c:a libvorbis -page_duration 100000 -f ogg",
    "-c:a libopus -page_duration 100000 -f ogg",
    "-c:a flac -page_duration 100000 -f ogg",
]


@pytest.mark.parametrize("how", STREAMS)
def test_joined_files_give_both(how):
    encode(how)
    once = ours()[0]
    shell("cat file file > both")
    both, warnings = ours("both")
    assert (len(both), warnings) == (2 * len(once), [])
    assert match_db(once[4096:], both[len(once) + 4096 :]) > 100


@pytest.mark.parametrize("how", STREAMS)
def test_ten_bad_bytes_shift_nothing(how):
    encode(how)
    whole, data = ours()[0], Path("file").read_bytes()
    random = np.random.default_rng(2)
    syncs = [at for at in range(len(data) // 3, len(data)) if data[at : at + 2] in SYNCS]
    for at in [*random.integers(len(data) // 3, len(data) * 2 // 3, 4), *syncs[:3]]:
        Path("bad").write_bytes(data[:at] + random.bytes(10) + data[at + 10 :])
        audio, warnings = ours("bad")
        assert len(audio) == len(whole), at
        assert match_db(whole[-RATE // 2 :], audio[-RATE // 2 :]) > 60, at
        # Without a checksum, only a damaged header shows.
        assert warnings or "write_xing 0" in how or "adts" in how, at


@pytest.mark.parametrize("how", ["-c:a aac -f mp4", "-c:a libopus -page_duration 20000 -f ogg"])
def test_sound_after_a_gap_in_the_clock_keeps_its_time(how):
    encode(f"""-af "aselect='not(between(t,1,1.5))'" {how}""")
    audio, warnings = ours()
    assert "gap" in warnings[0] and abs(len(audio) - FRAMES) < 1024
    late = slice(int(2.2 * RATE), int(2.6 * RATE))
    assert match_db(sound(2)[late], audio[late]) > 10


@pytest.mark.parametrize("codec", ["libopus", "libvorbis"])
def test_a_cut_from_a_broadcast_needs_room_for_its_own_length(codec):
    encode(f"-c:a {codec} -output_ts_offset 36000 -f ogg")
    audio, _ = ours(feed="ulimit -f 10000;")
    assert abs(len(audio) / soundfile.info("out.wav").samplerate - FRAMES / RATE) < 0.05


def test_speech_from_a_pipe_is_whole():
    audio, warnings = ours("-", "espeak-ng --stdout partials | tee file |")
    assert (len(audio), warnings) == (len(ffmpegs(1)), [])


@pytest.mark.parametrize(
    ("how", "name"),
    [
        ("-c:a libopus -f webm", "WebM"),
        ("-c:a wmav2 -f asf", "Windows Media"),
        ("-f au", "Sun AU"),
        ("-f wv", "WavPack"),
        ("-f ac3", "AC-3"),
        ("-c:a ac3 -f mp4", "AC-3"),
        ("-c:a mp3 -f avi", "AVI"),
        ("-f mpegts", "transport stream"),
        ("-ac 6 -c:a aac -f mp4", "surround AAC"),
        ("-ac 1 -ar 8000 -c:a gsm_ms -f wav", "GSM"),
        ("-ac 1 -ar 16000 -c:a libspeex -f ogg", "Speex"),
    ],
)
def test_other_formats_are_named_with_a_command_that_works(how, name):
    encode(how)
    error = shell("partialis render file -o out.wav", check=False).stderr.decode()
    assert name in error
    shell(error.split("with: ")[1].replace("INPUT", "file").replace("OUTPUT", "new"))
    assert ours("new.wav")[1] == []


@pytest.mark.parametrize("channels", [1, 2, 7])
@pytest.mark.parametrize("output", ["o.flac", "o.flac --bits 16", "o.aif", "o.aiff --bits 32"])
def test_others_read_what_we_write(channels, output):
    soundfile.write("in.wav", sound(channels), RATE, "PCM_16")
    shell(f"partialis render in.wav --quality live -o {output}")
    name, truth = output.split()[0], soundfile.read("in.wav", always_2d=True)[0]
    for audio in (soundfile.read(name, always_2d=True)[0], ffmpegs(channels, name)):
        assert audio.shape == truth.shape and np.allclose(audio, truth, rtol=0, atol=1e-7)
    if "flac" in name:
        shell(f"flac --test --warnings-as-errors {name}")


@pytest.mark.parametrize("sink", [f"| {FFMPEG} -i - o.wav", "| sox -V1 -D - o.wav", "> o.wav"])
def test_others_read_our_standard_output(sink):
    shell(f"partialis render - -o - --quality live < in.wav {sink}")
    assert np.array_equal(soundfile.read("o.wav")[0], soundfile.read("in.wav")[0])


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_csounds_analysis_plays_as_its_sound(kind):
    time = np.arange(44100) / 44100
    tones = 0.4 * np.cos(2 * np.pi * 441.3 * time + 1) + 0.2 * np.cos(2 * np.pi * 1234 * time)
    soundfile.write("in.wav", tones, 44100, "FLOAT")
    shell(f"atsa -F {kind} in.wav file.ats && partialis synth file.ats -o out.wav")
    ours, theirs = (audio[8000:36000] for audio in (soundfile.read("out.wav")[0], tones))
    if kind % 2:
        ours, theirs = (np.abs(np.fft.rfft(x * np.hanning(len(x)))) for x in (ours, theirs))
    assert match_db(theirs, ours) > 25
