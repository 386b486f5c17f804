//! ATS files, built here number by number. `encoders.py` reads those that Csound writes.

use partialis::formats::TrackFormat;

use crate::support::*;

/// Two partials in four frames. The second is silent in the first and the third.
pub fn ats(kind: u8, bytes: fn(f64) -> [u8; 8]) -> Vec<u8> {
    let mut numbers = vec![123.0, 44_100.0, 441.0, 882.0, 2.0, 4.0, 0.5, 900.0, 0.03, kind.into()];
    for (time_s, second) in
        [(0.0, [0.0; 2]), (0.01, [0.25, 700.0]), (0.02, [0.0; 2]), (0.03, [0.125, 900.0])]
    {
        numbers.push(time_s);
        for partial in [[0.5, 100.0], second] {
            numbers.extend(partial.into_iter().chain(kind.is_multiple_of(2).then_some(1.5)));
        }
        numbers.extend([0.001; 25].into_iter().filter(|_| kind > 2));
    }
    numbers.into_iter().flat_map(bytes).collect()
}

#[test]
fn all_four_types_are_read_in_either_byte_order() {
    let expected = [
        [0.0, 0.01, 0.02, 0.03].map(|time_s| (time_s, 100.0, 0.5)).to_vec(),
        vec![(0.0, 700.0, 0.0), (0.01, 700.0, 0.25), (0.02, 700.0, 0.0)],
        vec![(0.02, 900.0, 0.0), (0.03, 900.0, 0.125)],
    ];
    for kind in 1..=4 {
        for order in [f64::to_le_bytes, f64::to_be_bytes] {
            let file = parse(ats(kind, order));
            assert_eq!(
                (file.format, outlines(&file.tracks)),
                (TrackFormat::Ats, expected.to_vec())
            );
            assert_eq!(file.tracks.has_phase, kind % 2 == 0);
            assert!(kind % 2 == 1 || file.tracks.tracks[0].points[1].phase_rad == 1.5);
            assert_eq!(
                file.warnings.iter().filter(|w| w.contains("noise")).count(),
                usize::from(kind > 2)
            );
        }
    }
}

#[test]
fn a_file_that_belies_its_header_says_so() {
    let bytes = ats(1, f64::to_le_bytes);
    assert_says(&parse(&bytes[..bytes.len() - 3]).warnings[0], &["cut short", "3 of its 4 frames"]);
    assert_says(&parse(bytes.repeat(2)).warnings[0], &["left out"]);
    assert_says(&refusal(&bytes[..90]), &["cut short"]);
    assert_says(&refusal(ats(5, f64::to_le_bytes)), &["type is 5"]);
}
