//! A seeded mutation fuzzer. `PARTIALIS_FUZZ_CASES=1000000` makes a long run of it.

use std::fs;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fastrand::Rng;
use partialis::formats::{AudioReader, TrackFile, TrackFormat, read_tracks, write_tracks};

use crate::support::*;
use crate::{ats, foreign};

const TOKENS: &[&[u8]] = &[
    b"\0\0\0\0",
    b"\xFF\xFF\xFF\xFF",
    b"\x7F\xFF\xFF\xFF",
    b"\x80\0\0\0",
    b"\0\0\0\x01",
    b"\0\0\0\x07",
    b"\x7F\xF8",
    b"\xFF\xFE",
    b"\n",
    b"\r",
    b",",
    b";",
    b"\"",
    b" ",
    b"-",
    b"e9",
    b"e-320",
    b"nan",
    b"0",
    b"9007199254740992",
    b"RBEP",
    b"1NVT",
    b"data",
    b"OggS",
    b"fLaC",
    b"ID3\x03",
    b"TAG",
    b"\xFF\xE3\x48\x44",
    b"\xE2\x88\x92",
];

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    // Headers are a small part of a file and most of a parser.
    let at = match rng.u8(..5) {
        0 | 1 => rng.usize(..=bytes.len().min(160)),
        2 => bytes.len() - rng.usize(..=bytes.len().min(800)),
        _ => rng.usize(..=bytes.len()),
    };
    let until = |length: usize| (at + length).min(bytes.len());
    let token = TOKENS[rng.usize(..TOKENS.len())];
    let (end, new) = match rng.u8(..12) {
        0 => (bytes.len(), Vec::new()),
        1 => (until(rng.usize(..24)), Vec::new()),
        2 => (at, bytes[at..until(rng.usize(..200))].to_vec()),
        3 | 4 => (at, token.to_vec()),
        5..=7 => (until(token.len()), token.to_vec()),
        8 => (until(1), vec![rng.u8(..16)]),
        _ => (until(1), vec![rng.u8(..)]),
    };
    bytes.splice(at..end, new);
}

/// The fixtures whose names end as one of `endings`.
fn fixtures(endings: &[&str]) -> Vec<Vec<u8>> {
    let folders =
        ["audio", "encoded", "tracks-v1"].map(|name| fs::read_dir(fixture(name)).unwrap());
    let mut paths: Vec<_> = folders.into_iter().flatten().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| endings.iter().any(|ending| path.to_string_lossy().ends_with(ending)));
    paths.sort();
    paths.iter().map(|path| fs::read(path).unwrap()).collect()
}

/// `accepts` gets mutants of `seeds`.
fn fuzz(seeds: &[Vec<u8>], accepts: impl Fn(&[u8], u64) -> bool) {
    let cases = std::env::var("PARTIALIS_FUZZ_CASES").map_or(2_000, |cases| cases.parse().unwrap());
    let mut accepted = 0;
    for case in 0..cases {
        let mut rng = Rng::with_seed(case);
        let mut bytes = seeds[rng.usize(..seeds.len())].clone();
        (0..rng.u8(1..=4)).for_each(|_| mutate(&mut bytes, &mut rng));
        let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| accepts(&bytes, case))) else {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("mutant-{case}"));
            fs::write(&kept, bytes).unwrap();
            panic!("case {case} failed; its input is {}", kept.display());
        };
        accepted += u64::from(outcome);
    }
    assert!(cases / 50 < accepted && accepted < cases, "{accepted} of {cases} were accepted");
}

/// Whatever is accepted must be sound enough to write, and to read again.
fn accepts_tracks(bytes: &[u8], case: u64) -> bool {
    let Ok(file) = TrackFile::read(bytes) else { return false };
    if case.is_multiple_of(16) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("again");
        let draws = case.is_multiple_of(1_024);
        let format = if draws { TrackFormat::Png } else { READABLE[(case / 16 % 5) as usize] };
        write_tracks(&path, format, &file.tracks).unwrap();
        if !draws {
            assert_eq!(
                read_tracks(&path).unwrap().tracks.tracks.is_empty(),
                file.tracks.tracks.is_empty()
            );
        }
    }
    true
}

/// Reads from a file or a pipe, to the end or for longer than any seed lasts.
fn accepts_audio(bytes: &[u8], case: u64) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let reader = match case.is_multiple_of(3) {
        true => AudioReader::from_pipe(Cursor::new(bytes.to_vec())),
        false => AudioReader::open(file.path()),
    };
    let Ok(mut reader) = reader else { return false };
    for _ in 0..500 {
        let channels = reader.channels();
        match reader.next_block() {
            Ok(Some(block)) => {
                assert!(block.len() == channels && block.iter().all(|c| c.len() == block[0].len()));
            }
            Ok(None) => break,
            Err(_) => return false,
        }
    }
    true
}

/// Gives each Ogg page its checksum again, so that the damage reaches what lies behind it.
fn with_ogg_checksums(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let starts: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"OggS")).collect();
    for (index, &start) in starts.iter().enumerate() {
        let end = starts.get(index + 1).copied().unwrap_or(bytes.len());
        let Some(field) = bytes[start..end].get_mut(22..26) else { continue };
        field.fill(0);
        let shift = |sum: u32, _| sum << 1 ^ if sum >> 31 == 1 { 0x04C1_1DB7 } else { 0 };
        let add = |sum: u32, &byte: &u8| (0..8).fold(sum ^ u32::from(byte) << 24, shift);
        let checksum = bytes[start..end].iter().fold(0, add);
        bytes[start + 22..start + 26].copy_from_slice(&checksum.to_le_bytes());
    }
    bytes
}

#[test]
fn damaged_csv_never_panics() {
    fuzz(&fixtures(&["csv"]), accepts_tracks);
}

#[test]
fn damaged_spear_never_panics() {
    fuzz(&fixtures(&["txt"]), accepts_tracks);
}

#[test]
fn damaged_sdif_never_panics() {
    fuzz(&fixtures(&["sdif"]), accepts_tracks);
    let wide = foreign::seven_columns([[0.1, 0.01, 0.0]; 3]);
    fuzz(&[foreign::marked_chords(), foreign::harmonics_before_tracks(), wide], accepts_tracks);
}

#[test]
fn damaged_ats_never_panics() {
    fuzz(&[ats::ats(1, f64::to_le_bytes), ats::ats(4, f64::to_be_bytes)], accepts_tracks);
}

#[test]
fn damaged_chunks_never_panic() {
    fuzz(&fixtures(&["wav", "w64", "aiff", "caf"]), accepts_audio);
}

#[test]
fn damaged_mp4_never_panics() {
    fuzz(&fixtures(&["m4a", "mp4", "mov"]), accepts_audio);
}

#[test]
fn damaged_frames_never_panic() {
    let mut seeds = fixtures(&["flac", "mp3", "aac"]);
    let tags = [&b"TAG"[..], &[1; 125], b"ID3\x04\0\0\0\0\0\x02xx"].concat();
    let last_tag = [&b"APETAGEX\xD0\x07\0\0\x20"[..], &[0; 19]].concat();
    seeds.extend(seeds.clone().iter().map(|seed| [&seed[..], &tags, seed, &last_tag].concat()));
    fuzz(&seeds, accepts_audio);
}

#[test]
fn damaged_ogg_never_panics() {
    let mut seeds = fixtures(&["ogg"]);
    assert!(seeds.iter().all(|seed| with_ogg_checksums(seed) == *seed));
    seeds.push(seeds[0].repeat(2));
    fuzz(&seeds, |bytes, case| match case.is_multiple_of(2) {
        true => accepts_audio(bytes, case),
        false => accepts_audio(&with_ogg_checksums(bytes), case),
    });
}
