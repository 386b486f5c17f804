//! A seeded mutation fuzzer. `PARTIALIS_FUZZ_CASES=1000000` makes a long run of it.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fastrand::Rng;
use partialis::formats::{TrackFile, TrackFormat, read_tracks, write_tracks};

use crate::support::*;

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
    b"\xE2\x88\x92",
];

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    // Headers are a small part of a file and most of a parser.
    let reach = if rng.bool() { bytes.len().min(160) } else { bytes.len() };
    let at = rng.usize(..=reach);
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

/// `accepts` gets mutants of the fixtures in `folder` whose names end as one of `endings`.
fn fuzz(folder: &str, endings: &[&str], accepts: impl Fn(&[u8], u64) -> bool) {
    let mut paths: Vec<_> =
        fs::read_dir(fixture(folder)).unwrap().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| endings.iter().any(|ending| path.to_string_lossy().ends_with(ending)));
    paths.sort();
    let seeds: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();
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

#[test]
fn damaged_csv_never_panics() {
    fuzz("tracks-v1", &["csv"], accepts_tracks);
}

#[test]
fn damaged_spear_never_panics() {
    fuzz("tracks-v1", &["txt"], accepts_tracks);
}

#[test]
fn damaged_sdif_never_panics() {
    fuzz("tracks-v1", &["sdif"], accepts_tracks);
}

#[test]
fn damaged_uncompressed_audio_never_panics() {
    fuzz("audio", &["wav", "aiff", "caf"], |bytes, _| decode(bytes).is_ok());
}

#[test]
fn damaged_compressed_audio_never_panics() {
    fuzz("audio", &["flac", "ogg", "mp3"], |bytes, _| decode(bytes).is_ok());
}
