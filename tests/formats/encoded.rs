//! Files as encoders, taggers, `cat` and bad disks leave them. The fixtures are 440 Hz on the left
//! and 1000 Hz on the right, as ffmpeg 5.1 writes them; `he.aac` is from Fraunhofer's encoder.

use std::fs;
use std::io::Cursor;

use fastrand::Rng;
use partialis::formats::AudioReader;

use crate::support::*;

/// Name, frames, the delay that the file does not state, and the least SNR in dB.
const FILES: &[(&str, usize, usize, f32)] = &[
    ("aac.m4a", 4_000, 0, 15.0),
    ("adts.aac", 5_120, 1_024, 15.0),
    ("alac.caf", 4_800, 0, 80.0),
    ("alac.m4a", 800, 0, 80.0),
    ("cbr.mp3", 16_000, 0, 15.0),
    ("fragments.mp4", 800, 0, 80.0),
    ("frames.flac", 2_400, 0, 80.0),
    ("ima.wav", 996, 0, 10.0),
    ("in24.mov", 800, 0, 120.0),
    ("opus.ogg", 14_400, 0, 15.0),
    ("vbr.mp3", 17_280, 1_105, 15.0),
    ("vorbis.ogg", 8_000, 0, 15.0),
    ("wave.w64", 800, 0, 80.0),
];
const STREAMS: [&str; 6] =
    ["adts.aac", "cbr.mp3", "frames.flac", "opus.ogg", "vbr.mp3", "vorbis.ogg"];

fn bytes_of(name: &str) -> Vec<u8> {
    fs::read(fixture("encoded").join(name)).unwrap()
}

#[track_caller]
fn clean(bytes: &[u8]) -> Vec<Vec<f32>> {
    let audio = decode(bytes).unwrap();
    assert_eq!(audio.warnings, [""; 0]);
    audio.channels
}

#[test]
fn every_file_gives_its_tones_whole_and_in_time_from_a_disk_or_a_pipe() {
    for &(name, frames, delay, least_db) in FILES {
        let audio = decode(&bytes_of(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((audio.channels[0].len(), audio.warnings), (frames, vec![]), "{name}");
        let heard = ((frames - delay) * 3 / 4) as u32;
        for (channel, hz) in audio.channels.iter().zip([440.0, 1_000.0]) {
            let snr_db = snr_db(&tone(hz, 0.5, audio.rate_hz, heard), &channel[delay..]);
            assert!(snr_db > least_db, "{name}: {snr_db} dB");
        }
        let piped = read_all(AudioReader::from_pipe(Cursor::new(bytes_of(name))).unwrap());
        assert!(piped.unwrap().channels == audio.channels, "{name}");
    }
}

#[test]
fn surround_vorbis_has_each_tone_in_its_channel() {
    let channels = clean(&bytes_of("surround.ogg"));
    assert_eq!(channels.len(), 6);
    for (channel, hz) in channels.iter().zip([300.0, 500.0, 700.0, 100.0, 900.0, 1_100.0]) {
        let middle = 1_000..3_400;
        let snr_db = snr_db(&tone(hz, 0.3, 44_100, 4_410)[middle.clone()], &channel[middle]);
        // Vorbis spends few bits on the channel of low effects.
        assert!(snr_db > if hz == 100.0 { 6.0 } else { 15.0 }, "{hz} Hz: {snr_db} dB");
    }
}

#[test]
fn he_aac_that_hides_its_profile_gets_a_warning() {
    assert_says(&decode(&bytes_of("he.aac")).unwrap().warnings[0], &["HE-AAC", "ffmpeg -i"]);
}

/// Cover art, full of what looks like the start of a frame.
fn id3v2(size: usize) -> Vec<u8> {
    let size_bytes = [21, 14, 7, 0].map(|shift| (size >> shift) as u8 & 0x7F);
    let body = b"\xFF\xFB\x90\x00\xFF\xF8".iter().cycle().take(size);
    b"ID3\x03\0\0".iter().chain(&size_bytes).chain(body).copied().collect()
}

fn id3v1() -> Vec<u8> {
    [&b"TAG"[..], &[b'x'; 125]].concat()
}

#[test]
fn tags_change_nothing() {
    // This kind has no header, and shows only by its footer.
    let ape = [&[7; 20][..], b"APETAGEX\xE8\x03\0\0\x34\0\0\0", &[0; 16]].concat();
    for name in STREAMS {
        let (bytes, whole) = (bytes_of(name), clean(&bytes_of(name)));
        for (before, after) in [
            (id3v2(3 << 20), vec![]),
            ([id3v2(50), id3v2(9), vec![0; 700]].concat(), id3v1()),
            (vec![], [ape.clone(), id3v1()].concat()),
            (vec![], vec![0; 5_000]),
        ] {
            assert!(clean(&[before, bytes.clone(), after].concat()) == whole, "{name}");
        }
    }
}

#[test]
fn joined_files_give_both() {
    for name in STREAMS {
        let (bytes, once) = (bytes_of(name), clean(&bytes_of(name)).remove(1));
        for between in [vec![], [id3v1(), id3v2(300)].concat()] {
            let both = clean(&[&bytes[..], &between, &bytes].concat()).remove(1);
            assert_eq!(both.len(), 2 * once.len(), "{name}");
            let late = once.len() / 2;
            assert!(snr_db(&once[late..], &both[once.len() + late..]) > 40.0, "{name}");
        }
    }
    let mixed = decode(&[bytes_of("vorbis.ogg"), bytes_of("opus.ogg")].concat()).unwrap();
    assert_eq!(mixed.channels[0].len(), 8_000);
    assert_says(&mixed.warnings[0], &["another format", "48000 Hz"]);
}

#[test]
fn ten_bad_bytes_anywhere_in_the_sound_shift_nothing() {
    let mut rng = Rng::with_seed(1);
    for (name, first_byte) in
        [("cbr.mp3", 310), ("frames.flac", 110), ("opus.ogg", 150), ("vorbis.ogg", 2_790)]
    {
        let (bytes, whole) = (bytes_of(name), clean(&bytes_of(name)).remove(1));
        let tail = whole.len() - whole.len() / 20;
        for at in (first_byte..bytes.len() - 10).step_by(7) {
            let mut bad = bytes.clone();
            bad[at..at + 10].iter_mut().for_each(|byte| *byte ^= rng.u8(1..));
            let audio = decode(&bad).unwrap_or_else(|error| panic!("{name} at {at}: {error}"));
            let (warnings, channel) = (audio.warnings.join(" "), &audio.channels[1]);
            assert!(
                warnings.contains("damaged") || warnings.contains("cut short"),
                "{name} at {at}"
            );
            // Opus takes some frames to find its level again.
            if at < first_byte + (bytes.len() - first_byte) / 4 {
                assert!(snr_db(&whole[tail..], &channel[tail..]) > 15.0, "{name} at {at}");
            }
            // Only the header of an Ogg's last page knows the length.
            let last_page = bytes.windows(4).rposition(|start| start == b"OggS");
            let may_end_early = last_page.is_some_and(|page| (page - 9..page + 22).contains(&at));
            assert!(channel.len() == whole.len() || may_end_early, "{name} at {at}: {warnings}");
        }
    }
}

#[test]
fn a_lost_frame_becomes_silence_in_its_place() {
    for (name, sync) in
        [("vbr.mp3", &b"\xFF\xE3"[..]), ("frames.flac", b"\xFF\xF8"), ("vorbis.ogg", b"OggS")]
    {
        let (bytes, whole) = (bytes_of(name), clean(&bytes_of(name)).remove(1));
        let starts: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(sync)).collect();
        let at = starts[starts.len() / 2];
        for bad in [
            [&bytes[..at], &[0x55; 10], &bytes[at + 10..]].concat(),
            [&bytes[..at - 15], &bytes[at - 5..]].concat(),
            [&bytes[..at - 5], &[0x55; 10], &bytes[at - 5..]].concat(),
        ] {
            let audio = decode(&bad).unwrap();
            assert_says(&audio.warnings[0], &["damaged at", "became silence"]);
            let (channel, tail) = (&audio.channels[1], whole.len() * 9 / 10 - 200);
            assert_eq!(channel.len(), whole.len(), "{name}");
            assert!(
                channel[whole.len() / 4..tail].windows(200).any(|run| run == [0.0; 200]),
                "{name}"
            );
            assert!(snr_db(&whole[tail..], &channel[tail..]) > 60.0, "{name}");
        }
    }
}

#[test]
fn a_lost_fragment_leaves_the_next_in_time() {
    let mut bytes = bytes_of("fragments.mp4");
    let whole = clean(&bytes).remove(0);
    let second = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"moof")).nth(1).unwrap();
    let third = (second + 1..).find(|&at| bytes[at..].starts_with(b"moof")).unwrap();
    bytes[second - 4..][..10].fill(0);
    bytes[third - 4..][..10].fill(0);
    let audio = decode(&bytes).unwrap();
    assert_says(&audio.warnings[0], &["gap of 0.064 s"]);
    assert!(audio.channels[0] == [&whole[..256], &[0.0; 512], &whole[768..]].concat());
}

#[test]
fn what_stands_before_or_after_the_sound_gets_a_warning() {
    for name in STREAMS {
        let audio = decode(&[vec![7; 100_000], bytes_of(name)].concat()).unwrap();
        assert_says(&audio.warnings[0], &["the first 1000", "left out"]);
        assert!(audio.channels == clean(&bytes_of(name)), "{name}");
    }
    for name in ["aac.m4a", "alac.caf", "fragments.mp4", "wave.w64"] {
        assert_says(&decode(&bytes_of(name).repeat(2)).unwrap().warnings[0], &["left out"]);
    }
}

#[test]
fn no_cut_of_a_file_that_knows_its_length_passes_in_silence() {
    for &(name, frames, ..) in FILES.iter().filter(|file| file.2 == 0) {
        let bytes = bytes_of(name);
        for length in (0..bytes.len()).step_by(53) {
            if let Ok(audio) = decode(&bytes[..length]) {
                let is_whole = audio.channels[0].len() == frames;
                assert!(is_whole || !audio.warnings.is_empty(), "{name} at {length}");
            }
        }
    }
}

#[test]
fn an_edit_list_or_itunes_says_where_the_sound_is() {
    let (bytes, whole) = (bytes_of("aac.m4a"), clean(&bytes_of("aac.m4a")).remove(0));
    let find = |name: &[u8]| bytes.windows(4).rposition(|at| at == name).unwrap();
    let mut trimmed = bytes.clone();
    let edit = [250u32, 1_024 + 500].map(u32::to_be_bytes).concat();
    trimmed[find(b"elst") + 12..][..8].copy_from_slice(&edit);
    assert!(clean(&trimmed)[0] == whole[500..2_500]);

    let boxed =
        |name: &[u8], body: &[u8]| [&(8 + body.len() as u32).to_be_bytes(), name, body].concat();
    let text = boxed(b"data", b"\0\0\0\x01\0\0\0\0 00000000 00000410 00000000 0000000000000100");
    let note = boxed(b"udta", &[boxed(b"name", b"\0\0\0\0iTunSMPB"), text].concat());
    let mut noted = bytes.clone();
    for name in [b"elst", b"udta"] {
        noted[find(name)..][..4].copy_from_slice(b"free");
    }
    let (before, movie) = noted.split_at(find(b"moov") - 4);
    let noted = [before, &boxed(b"moov", &[&movie[8..], &note].concat())].concat();
    assert!(clean(&noted)[0] == whole[16..16 + 256]);
}

#[test]
fn other_formats_are_named_with_a_way_to_convert_them() {
    for (start, name) in [
        (&b"\x1A\x45\xDF\xA3"[..], "WebM"),
        (b".snd", "Sun AU"),
        (b"RIFF\0\0\0\0AVI ", "AVI"),
        (b"what", "not WAV"),
    ] {
        let refusal = decode(&[start, &[1; 99]].concat()).unwrap_err().to_string();
        assert_says(&refusal, &[name, "ffmpeg -i"]);
    }
}
