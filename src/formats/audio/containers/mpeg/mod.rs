//! MP3, MP2 and AAC in ADTS: frames in a row, with no container.

pub(super) mod header;
mod summary;
mod survey;

use super::{MAX_LEAD_BYTES, lead_warning, tags};
use crate::formats::audio::codecs::Decoder;
use crate::formats::audio::foreign::CONVERSION;
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{MAX_PADDING_FRAMES, Opened, Part, Step, Stream};
use crate::formats::error::{FormatError, Result};
use survey::{Survey, find_run, frame_at};

struct Mpeg {
    source: Source,
    survey: Survey,
    decoder: Decoder,
    position: u64,
}

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    tags::hide_last(&mut source)?;
    let start = tags::skip(&mut source, start)?;
    let lead = start..start.saturating_add(MAX_LEAD_BYTES);
    let Some((position, survey)) = next_part(&mut source, lead)? else {
        return Err(FormatError::Content(format!(
            "not WAV, AIFF, CAF, FLAC, Ogg, MP3, AAC or MP4 audio; if it is sound, {CONVERSION}"
        )));
    };
    let decoder = survey.kind.decoder()?;
    let first = part(&survey);
    let found_frames = first.stated_frames.or(Some(survey.count * survey.kind.frames()));
    let warnings = Vec::from_iter(lead_warning(position - start));
    let mpeg = Mpeg { source, position: survey.bytes.start, survey, decoder };
    Ok(Opened { found_frames, warnings, ..Opened::new(mpeg, first) })
}

fn next_part(source: &mut Source, range: std::ops::Range<u64>) -> Result<Option<(u64, Survey)>> {
    let Some((position, header)) = find_run(source, range)? else { return Ok(None) };
    Ok(Some((position, Survey::take(source, position, header)?)))
}

fn part(&Survey { kind, summary, count, .. }: &Survey) -> Part {
    let frames = |count: u64| (count * kind.frames()).saturating_sub(summary.added_frames);
    Part {
        sample_rate_hz: kind.sample_rate_hz,
        channels: kind.channels,
        slack_frames: 0,
        skipped_frames: summary.skipped_frames,
        stated_frames: summary.count.map(frames),
        // More frames than the summary states are sound.
        padding_frames: if summary.count >= Some(count) { MAX_PADDING_FRAMES } else { 0 },
    }
}

impl Mpeg {
    /// Ends a part, and starts any next one.
    fn turn_over(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let Survey { kind, summary, count, is_altered, .. } = self.survey;
        let length = self.source.length()?;
        let after_tags = tags::skip(&mut self.source, self.position)?.min(length);
        let next = next_part(&mut self.source, after_tags..length)?;
        let stray_bytes = next.as_ref().map_or(length, |(position, _)| *position) - after_tags;
        match summary.count.map_or(0, |stated| stated.saturating_sub(count)) {
            // Too few frames followed the damage to be found.
            missing @ 1..=2 if stray_bytes > 0 => steps.push(Step::Lost(missing * kind.frames())),
            0 if stray_bytes > 0 => steps.push(Step::Remark(format!(
                "{stray_bytes} bytes are cut short, damaged or no sound, and are left out"
            ))),
            0 if is_altered && summary.count == Some(count) => steps.push(Step::Remark(
                "the MP3 ends with a wrong checksum: it was damaged or edited after encoding"
                    .into(),
            )),
            _ => {}
        }
        let Some((_, survey)) = next else { return Ok(false) };
        steps.push(Step::Next(part(&survey)));
        match survey.kind.decoder() {
            Ok(decoder) => self.decoder = decoder,
            Err(refusal) => {
                steps.push(Step::Remark(refusal.to_string()));
                return Ok(false);
            }
        }
        (self.position, self.survey) = (survey.bytes.start, survey);
        Ok(true)
    }
}

impl Stream for Mpeg {
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let frames = self.survey.kind.frames();
        if let Some(gap) = self.survey.gaps.pop_front_if(|gap| gap.bytes.start == self.position) {
            if let Some(lost) = gap.lost {
                steps.push(Step::Lost(lost * frames));
                self.decoder.reset();
                // The gap has its own warning.
                self.survey.is_altered = false;
            }
            self.position = gap.bytes.end;
            return Ok(true);
        }
        let header = frame_at(&mut self.source, self.position)?;
        let Some(header) = header.filter(|_| self.position < self.survey.bytes.end) else {
            return self.turn_over(steps);
        };
        let frame = self.source.at(self.position, header.bytes as usize)?;
        self.decoder.play(frame.get(header.payload..).unwrap_or_default(), frames, steps);
        self.position += header.bytes;
        Ok(true)
    }
}
