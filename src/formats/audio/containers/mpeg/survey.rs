//! Walks the frames of one part before they are played, to learn its length and what it lost.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use symphonia::core::checksum::Crc16AnsiLe;
use symphonia::core::io::Monitor;

use super::header::{HEADER_BYTES, Header, Kind};
use super::summary::Summary;
use crate::formats::audio::containers::tags;
use crate::formats::audio::source::Source;

/// A header's sync word is common in other data. So many in a row are not.
const SURE_RUN: usize = 5;

/// Bytes between sound frames.
pub(super) struct Gap {
    pub(super) bytes: Range<u64>,
    /// The frames that stood there. `None` for a tag.
    pub(super) lost: Option<u64>,
    /// Those of its first frame, where that has a header.
    known_bytes: u64,
}

pub(super) struct Survey {
    pub(super) kind: Kind,
    pub(super) summary: Summary,
    /// From the first frame of sound to the end of the last, or of the damage after it.
    pub(super) bytes: Range<u64>,
    pub(super) gaps: VecDeque<Gap>,
    /// Frames, with the lost ones.
    pub(super) count: u64,
    /// Whether the frames are other than those that the encoder summed up.
    pub(super) is_altered: bool,
}

/// The header at `position`, if its whole frame is there.
pub(super) fn frame_at(source: &mut Source, position: u64) -> io::Result<Option<Header>> {
    let length = source.length()?;
    let header = Header::parse(source.at(position, HEADER_BYTES)?);
    Ok(header.filter(|header| position + header.bytes <= length))
}

/// The start and first header of the first run of frames that starts in `range`. The end of the
/// file may cut the run short.
pub(super) fn find_run(
    source: &mut Source,
    range: Range<u64>,
) -> io::Result<Option<(u64, Header)>> {
    let (mut next, length) = (range.start, source.length()?);
    while let Some(start) = source.find(next, |byte| byte == 0xFF)?.filter(|&at| at < range.end) {
        next = start + 1;
        let Some(first) = frame_at(source, start)? else { continue };
        let (mut position, mut run) = (start + first.bytes, 1);
        while run < SURE_RUN
            && let Some(header) = frame_at(source, position)?.filter(|h| h.kind == first.kind)
        {
            (position, run) = (position + header.bytes, run + 1);
        }
        let is_ended = position == length || tags::size_at(source, position)?.is_some();
        let is_expected = start == range.start
            && (run > 1 || Summary::parse(first.kind, source.at(start, 256)?).is_some());
        if run == SURE_RUN || is_ended || is_expected {
            return Ok(Some((start, first)));
        }
    }
    Ok(None)
}

impl Survey {
    /// Surveys from the frame at `start` to the next summary, change of kind, or the file's end.
    pub(super) fn take(source: &mut Source, start: u64, first: Header) -> io::Result<Self> {
        let (kind, length) = (first.kind, source.length()?);
        let summary = Summary::parse(kind, source.at(start, first.bytes as usize)?);
        let first_sound = start + summary.map_or(0, |_| first.bytes);
        let mut survey = Self {
            kind,
            summary: summary.unwrap_or_default(),
            bytes: first_sound..first_sound,
            gaps: VecDeque::new(),
            count: 0,
            is_altered: false,
        };
        let (mut checksum, mut sound_bytes) = (Crc16AnsiLe::new(0), 0);
        let is_summed_up =
            |checksum: &Crc16AnsiLe| summary.and_then(|s| s.checksum) == Some(checksum.crc());
        // Of the last frame, while nothing else has followed it.
        let mut last_bytes = None;
        while !(Some(survey.count) == survey.summary.count && is_summed_up(&checksum)) {
            let position = survey.bytes.end;
            if let Some(header) = frame_at(source, position)?.filter(|header| header.kind == kind) {
                let frame = source.at(position, header.bytes as usize)?;
                if Summary::parse(kind, frame).is_some() {
                    break;
                }
                checksum.process_buf_bytes(frame);
                (survey.count, sound_bytes) = (survey.count + 1, sound_bytes + header.bytes);
                (survey.bytes.end, last_bytes) = (position + header.bytes, Some(header.bytes));
                continue;
            }
            let after_tags = tags::skip(source, position)?;
            let is_tag = tags::size_at(source, position)?.is_some();
            // Bytes may be missing from the last frame, so the next may start inside it.
            let doubted = last_bytes.take().filter(|_| !is_tag).unwrap_or(0);
            let search = if is_tag { after_tags } else { position - doubted.saturating_sub(1) };
            let Some((next, header)) = find_run(source, search..length)? else { break };
            if !survey.goes_on_with(header, source.at(next, header.bytes as usize)?) {
                break;
            }
            let is_clean = is_tag && next == after_tags;
            survey.count -= u64::from(doubted > 0);
            sound_bytes -= doubted;
            let lost = (!is_clean).then_some(u64::from(doubted > 0));
            survey.gaps.push_back(Gap {
                bytes: position - doubted..next,
                lost,
                known_bytes: doubted,
            });
            survey.bytes.end = next;
        }
        let is_whole = survey.summary.bytes.is_some_and(|bytes| start + bytes <= survey.bytes.end);
        survey.is_altered = survey.summary.checksum.is_some() && !is_summed_up(&checksum);
        survey.count_losses(sound_bytes as f64 / survey.count.max(1) as f64);
        // Some encoders count the summary as a frame.
        if is_whole && survey.summary.count == Some(survey.count + 1) {
            survey.summary.count = Some(survey.count);
        }
        Ok(survey)
    }

    /// Whether a frame after a gap belongs to this part.
    fn goes_on_with(&self, header: Header, frame: &[u8]) -> bool {
        header.kind == self.kind
            && Summary::parse(self.kind, frame).is_none()
            && self.summary.count != Some(self.count)
    }

    /// Frames have no numbers, so a gap's size tells what it held, and a stated count corrects that.
    fn count_losses(&mut self, mean_bytes: f64) {
        for gap in &mut self.gaps {
            let bytes = gap.bytes.end - gap.bytes.start;
            let Some(lost) = &mut gap.lost else { continue };
            let unknown = bytes.saturating_sub(gap.known_bytes);
            *lost += match self.kind.allows(unknown) {
                true => 1,
                false => (unknown as f64 / mean_bytes.max(1.0)).round() as u64,
            };
            self.count += *lost;
        }
        let widest = self.gaps.iter_mut().filter_map(|gap| gap.lost.as_mut()).max();
        if let (Some(lost), Some(stated)) = (widest, self.summary.count) {
            let corrected = (*lost + stated).saturating_sub(self.count);
            // A larger difference has another cause, such as a missing end.
            if corrected.abs_diff(*lost) <= 2 + *lost {
                self.count = self.count - *lost + corrected;
                *lost = corrected;
            }
        }
    }
}
