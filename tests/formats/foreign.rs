//! SDIF with the habits of other programs, built here byte by byte.

use partialis::formats::TrackFormat;

use crate::support::*;

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn matrix<const N: usize>(kind: &[u8; 4], rows: &[[f64; N]]) -> Vec<u8> {
    let values: Vec<u8> = rows.iter().flatten().flat_map(|value| value.to_be_bytes()).collect();
    [kind, &words(&[8, rows.len() as u32, N as u32])[..], &values].concat()
}

fn frame_of(kind: &[u8; 4], time_s: f64, stream: u32, matrices: &[Vec<u8>]) -> Vec<u8> {
    let (body, count) = (matrices.concat(), matrices.len() as u32);
    let size = words(&[16 + body.len() as u32]);
    [kind, &size[..], &time_s.to_be_bytes(), &words(&[stream, count]), &body].concat()
}

/// A frame with one matrix of 64-bit floats.
fn frame<const N: usize>(kind: &[u8; 4], time_s: f64, stream: u32, rows: &[[f64; N]]) -> Vec<u8> {
    frame_of(kind, time_s, stream, &[matrix(kind, rows)])
}

fn sdif(frames: &[Vec<u8>]) -> Vec<u8> {
    [b"SDIF".to_vec(), words(&[8, 3, 1]), frames.concat()].concat()
}

#[test]
fn loris_frames_have_wrong_sizes_offsets_and_gaps() {
    let mut frames = [
        frame(b"RBEP", 0.0, 1, &[[0.0, 100.0, 0.5, 0.0, 0.3, 0.125]]),
        frame(b"RBEP", 0.25, 1, &[[1.0, 300.0, 0.25, 0.0, 0.0, 0.0]]),
        frame(b"RBEP", 0.5, 1, &[[0.0, 100.0, 0.5, 0.0, 0.0, 0.125]]),
    ];
    frames.iter_mut().for_each(|frame| frame[7] = 56);
    let file = parse(sdif(&frames));
    let expected = [vec![(0.125, 100.0, 0.5), (0.625, 100.0, 0.5)], vec![(0.25, 300.0, 0.25)]];
    assert_eq!((outlines(&file.tracks), file.format), (expected.into(), TrackFormat::Rbep));
    assert_says(&file.warnings[0], &["bandwidth"]);
}

#[test]
fn an_index_that_returns_or_is_in_another_stream_is_another_track() {
    let file = parse(sdif(&[
        frame(b"1TRC", 0.0, 0, &[[1.0, 100.0, 0.5, 0.0]]),
        frame(b"1TRC", 0.0, 7, &[[1.0, 200.0, 0.5, 0.0]]),
        frame(b"1FQ0", 0.0, 0, &[[100.0]]),
        frame::<4>(b"1TRC", 1.0, 0, &[]),
        frame(b"1TRC", 1.0, 7, &[[1.0, 200.0, 0.5, 0.0]]),
        frame(b"1TRC", 2.0, 0, &[[1.0, 900.0, 0.5, 0.0]]),
    ]));
    let expected = [
        vec![(0.0, 100.0, 0.5)],
        vec![(0.0, 200.0, 0.5), (1.0, 200.0, 0.5)],
        vec![(2.0, 900.0, 0.5)],
    ];
    assert_eq!(outlines(&file.tracks), expected);
    assert_says(&file.warnings[0], &["2 streams"]);
}

#[test]
fn a_partial_that_loristrck_left_out_of_one_frame_stays_whole() {
    let rows = [(0.0, 0.0, 100.0), (0.002, 1.0, 700.0), (0.004, 0.0, 101.0), (0.006, 1.0, 900.0)];
    let frames =
        rows.map(|(time_s, index, hz)| frame(b"1TRC", time_s, 0, &[[index, hz, 0.5, 0.0]]));
    let lengths: Vec<_> = outlines(&parse(sdif(&frames)).tracks).iter().map(Vec::len).collect();
    assert_eq!(lengths, [2, 1, 1]);
}

#[test]
fn a_file_without_tracks_is_refused_with_what_it_holds() {
    let bytes = sdif(&[frame(b"1RES", 0.0, 0, &[[1.0; 4]]), frame(b"1FQ0", 0.0, 0, &[[100.0]])]);
    assert_says(&refusal(bytes), &["1FQ0, 1RES frames"]);
}

#[test]
fn wild_claims_are_refused() {
    let row = [1.0, 100.0, 0.5, 0.0];
    let mut huge = frame(b"1TRC", 0.0, 0, &[row]);
    huge[32..36].fill(0x7F);
    assert_says(&refusal(sdif(&[huge])), &["2139062143 rows"]);
    assert_says(&refusal(sdif(&[frame(b"1TRC", 3.6e7, 0, &[row])])), &["24 hours"]);
    assert_says(&refusal(sdif(&[frame(b"1TRC", 0.0, 0, &[[-1.0, 1.0, 1.0, 0.0]])])), &["index"]);
}

#[test]
fn a_file_cut_short_gives_its_whole_frames() {
    let bytes = sdif(&[0.0, 1.0, 2.0].map(|t| frame(b"1TRC", t, 0, &[[1.0, 100.0, 0.5, 0.0]])));
    let file = parse(&bytes[..bytes.len() - 5]);
    assert_eq!(outlines(&file.tracks), [[(0.0, 100.0, 0.5), (1.0, 100.0, 0.5)]]);
    assert_says(&file.warnings[0], &["cut short", "1.000 s"]);
    assert_says(&refusal(&bytes[..30]), &["cut short"]);
}

/// Two chords as IRCAM's tools mark them: each partial has one row, a beginning and an end.
pub fn marked_chords() -> Vec<u8> {
    let ended_as_integer = [&b"1END"[..], &words(&[0x104, 1, 1, 1, 0])].concat();
    let rows = [[1.0, 100.0, 0.5, 0.0], [2.0, 300.0, 0.25, 0.0]];
    let again =
        [ended_as_integer, matrix(b"1BEG", &[[1.0]]), matrix(b"1TRC", &[[1.0, 101.0, 0.5, 0.0]])];
    sdif(&[
        frame_of(b"1MRK", 0.5, 0, &[matrix(b"1BEG", &[[1.0], [2.0]]), matrix(b"1TRC", &rows)]),
        frame_of(b"1MRK", 1.0, 0, &again),
        frame_of(b"1MRK", 2.0, 0, &[matrix(b"1END", &[[1.0], [2.0]])]),
    ])
}

#[test]
fn tracks_are_found_in_frames_of_any_type() {
    let expected = [
        [(0.5, 100.0, 0.5), (1.0, 100.0, 0.5)],
        [(0.5, 300.0, 0.25), (2.0, 300.0, 0.25)],
        [(1.0, 101.0, 0.5), (2.0, 101.0, 0.5)],
    ];
    assert_eq!(outlines(&parse(marked_chords()).tracks), expected);
    let row = |time_s| {
        frame_of(
            b"XOWN",
            time_s,
            0,
            &[matrix(b"1FQ0", &[[9.0]]), matrix(b"1TRC", &[[1.0, 100.0, 0.5, 0.0]])],
        )
    };
    let opaque = [&b"XRAW"[..], &words(&[24]), &[0xEE; 24]].concat();
    assert_eq!(outlines(&parse(sdif(&[row(0.5), opaque, row(1.0)])).tracks), expected[..1]);
}

pub fn harmonics_before_tracks() -> Vec<u8> {
    let harmonics = [[1.0, 100.0, 0.5, 0.0], [2.0, 200.0, 0.5, 0.0]];
    let tracks = [[1.0, 700.0, 0.25, 0.0], [5.0, 100.0, 0.5, 0.0]];
    sdif(
        &[0.0, 1.0]
            .map(|t| [frame(b"1HRM", t, 0, &harmonics), frame(b"1TRC", t, 0, &tracks)].concat()),
    )
}

#[test]
fn harmonics_beside_tracks_are_read_unless_they_repeat_them() {
    let file = parse(harmonics_before_tracks());
    let steady = |(hz, amplitude)| [(0.0, hz, amplitude), (1.0, hz, amplitude)];
    assert_eq!(outlines(&file.tracks), [(700.0, 0.25), (100.0, 0.5), (200.0, 0.5)].map(steady));
    assert_says(&file.warnings[0], &["1 harmonics", "repeat"]);
}

pub fn seven_columns(extras: [[f64; 3]; 3]) -> Vec<u8> {
    let row = |(time_s, [a, b, c]): (f64, [f64; 3])| {
        frame(b"1TRC", time_s, 0, &[[1.0, 100.0, 0.5, 0.0, a, b, c]])
    };
    sdif(&[0.0, 1.0, 2.0].into_iter().zip(extras).map(row).collect::<Vec<_>>())
}

#[test]
fn seven_columns_are_loris_s_only_where_all_rows_fit() {
    let times = |file: &partialis::formats::TrackFile| -> Vec<_> {
        file.tracks.tracks[0].points.iter().map(|point| point.time_s).collect()
    };
    let loris = parse(seven_columns([[0.0, 0.01, 0.0], [0.0, 0.0, 1.0], [0.0; 3]]));
    assert_eq!(times(&loris), [0.01, 2.0]);
    assert_says(&loris.warnings[0], &["Loris", "1 rows"]);
    for extras in
        [[[0.0, 0.0, 1.0]; 3], [[0.5, 0.1, 0.9]; 3], [[0.0; 3], [0.0, 0.0, 1.0], [0.0, 3.0, 0.0]]]
    {
        let other = parse(seven_columns(extras));
        assert_eq!((times(&other), other.warnings), (vec![0.0, 1.0, 2.0], vec![]));
    }
}
