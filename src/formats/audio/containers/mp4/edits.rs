//! Which stretch of a track is sound.

use super::boxes::{after_dates, entries, find, ticks_hz, time_bytes};
use crate::formats::audio::fields::{big, from};
use crate::formats::audio::stream::{MAX_DRIFT_S, MAX_PADDING_FRAMES, Part};

/// `part`, less what the track's edit list or iTunes's note takes from its `frames`.
pub(super) fn edited(
    part: Part,
    frames: u64,
    movie: &[u8],
    track: &[u8],
    warnings: &mut Vec<String>,
) -> Part {
    let rate_hz = f64::from(part.sample_rate_hz);
    let movie_tick_s = 1.0 / after_dates(find(movie, &[b"mvhd"])).max(1) as f64;
    let list = find(track, &[b"edts", b"elst"]);
    let width = time_bytes(list);
    let length_s = |edit: &&[u8]| big(edit, 0, width) as f64 * movie_tick_s;
    // An edit with a negative start makes the sound wait for the picture.
    let (waits, edits): (Vec<_>, Vec<_>) =
        entries(list, 2 * width + 4).partition(|edit| edit[width] >= 0x80);
    if let Some(wait_s) = waits.first().map(length_s).filter(|&wait_s| wait_s > MAX_DRIFT_S) {
        warnings.push(format!(
            "the sound starts {wait_s:.3} s into the movie, and times count from there"
        ));
    }
    let (mut skipped_frames, mut kept) = (0, None);
    if let Some(edit) = edits.first() {
        let start_s = big(edit, width, width) as f64 / ticks_hz(track).max(1) as f64;
        skipped_frames = (start_s * rate_hz).round() as u64;
        // The movie's clock is coarse, so an edit that ends within a tick of the track ends with it.
        let is_shorter = (start_s + length_s(edit) + movie_tick_s) * rate_hz < frames as f64;
        kept =
            Some((length_s(edit) * rate_hz).round() as u64).filter(|&kept| kept > 0 && is_shorter);
    }
    if let (0, Some((delay, length))) = (skipped_frames, itunes_note(find(movie, &[b"udta"]))) {
        (skipped_frames, kept) = (delay, (length > 0).then_some(length));
    }
    if edits.len() > 1 || (1..=skipped_frames).contains(&frames) {
        warnings.push("the movie's edits are ignored, and the whole track is read".into());
        (skipped_frames, kept) =
            (Some(skipped_frames).filter(|&s| s < MAX_PADDING_FRAMES).unwrap_or(0), None);
    }
    if skipped_frames == 0 {
        skipped_frames = part.skipped_frames;
    }
    let left = frames.saturating_sub(skipped_frames);
    let kept = kept.map_or(left, |kept| kept.min(left));
    Part {
        skipped_frames,
        stated_frames: Some(kept),
        // Less than one packet of any codec.
        slack_frames: (0.002 * rate_hz) as u64,
        padding_frames: MAX_PADDING_FRAMES.saturating_add(left - kept),
        ..part
    }
}

/// The delay and length in `iTunSMPB`, a text of hexadecimal numbers.
fn itunes_note(user_data: &[u8]) -> Option<(u64, u64)> {
    let at = memchr::memmem::find(user_data, b"iTunSMPB")?;
    let text = String::from_utf8_lossy(from(find(from(user_data, at + 8), &[b"data"]), 8));
    let mut numbers = text.split_whitespace().map(|word| u64::from_str_radix(word, 16).ok());
    Some((numbers.nth(1)??, numbers.nth(1)??))
}
