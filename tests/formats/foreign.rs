//! SDIF with the habits of other programs, built here byte by byte.

use partialis::formats::TrackFormat;

use crate::support::*;

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// A frame with one matrix of 64-bit floats.
fn frame<const N: usize>(kind: &[u8; 4], time_s: f64, stream: u32, rows: &[[f64; N]]) -> Vec<u8> {
    let values: Vec<u8> = rows.iter().flatten().flat_map(|value| value.to_be_bytes()).collect();
    let size = words(&[32 + values.len() as u32]);
    let shape = words(&[8, rows.len() as u32, N as u32]);
    [kind, &size[..], &time_s.to_be_bytes(), &words(&[stream, 1]), kind, &shape, &values].concat()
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
