//! Plays a file whose header says where its packets are.

use std::collections::VecDeque;

use crate::formats::audio::codecs::Decoder;
use crate::formats::audio::codecs::pcm::Unit;
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{MAX_DRIFT_S, Step, Stream, keep};
use crate::formats::error::Result;

/// No codec has a longer packet.
const MAX_PACKET_BYTES: u64 = 4 << 20;
/// 24 hours of AAC at 96 kHz are a quarter of this.
pub(super) const MAX_SPANS: usize = 1 << 25;

/// One packet, any number of units, or with no bytes a pause.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) position: u64,
    pub(super) bytes: u64,
    /// The time to the next span. Units have their own.
    pub(super) frames: u64,
}

pub(super) struct Spans {
    pub(super) source: Source,
    decoder: Decoder,
    unit: Option<Unit>,
    spans: VecDeque<Span>,
    /// How far the spans' times are ahead of their sound.
    lead_frames: i64,
    is_cut: bool,
}

impl Spans {
    pub(super) fn new(
        source: Source,
        (decoder, unit): (Decoder, Option<Unit>),
        spans: Vec<Span>,
    ) -> Self {
        Self { source, decoder, unit, spans: spans.into(), lead_frames: 0, is_cut: false }
    }

    /// Whether the file has held every span so far.
    pub(super) fn is_whole(&self) -> bool {
        !self.is_cut
    }

    fn play_packet(&mut self, span: Span, steps: &mut Vec<Step>) -> Result<()> {
        let count = span.bytes.min(MAX_PACKET_BYTES) as usize;
        let packet = self.source.at(span.position, count)?;
        self.is_cut = packet.len() < count;
        if !self.is_cut {
            let played = self.decoder.play(packet, span.frames, steps);
            self.lead_frames = self.lead_frames.saturating_add(span.frames as i64 - played as i64);
        }
        Ok(())
    }

    fn play_units(&mut self, span: Span, unit: Unit, steps: &mut Vec<Step>) -> Result<()> {
        let count = span.bytes.min(unit.per_packet() * unit.bytes);
        let packet = self.source.at(span.position, count as usize)?;
        let (whole, part) = packet.split_at(packet.len() - packet.len() % unit.bytes as usize);
        if !whole.is_empty() {
            self.decoder.play(whole, unit.frames_in(whole.len() as u64), steps);
        }
        // ADPCM may end with a short block. A sample has half a byte there.
        let lacking = (unit.bytes - part.len() as u64) * 2 / self.decoder.part().channels as u64;
        if !part.is_empty() && unit.frames > 1 {
            let mut padded = part.to_vec();
            padded.resize(unit.bytes as usize, 0);
            if let Some(mut block) = self.decoder.decode(&padded, unit.frames) {
                keep(&mut block, 0..unit.frames.saturating_sub(lacking));
                steps.push(Step::Sound(block));
            }
        }
        self.is_cut = (packet.len() as u64) < count;
        if !self.is_cut && count < span.bytes {
            let rest = Span { position: span.position + count, bytes: span.bytes - count, ..span };
            self.spans.push_front(rest);
        }
        Ok(())
    }
}

impl Stream for Spans {
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let Some(span) = self.spans.pop_front() else { return Ok(false) };
        if self.lead_frames as f64 > MAX_DRIFT_S * f64::from(self.decoder.part().sample_rate_hz) {
            steps.push(Step::Pause(std::mem::take(&mut self.lead_frames) as u64));
        }
        match self.unit {
            _ if span.bytes == 0 => {
                steps.extend((span.frames > 0).then_some(Step::Pause(span.frames)));
            }
            Some(unit) => self.play_units(span, unit, steps)?,
            None => self.play_packet(span, steps)?,
        }
        Ok(!self.is_cut)
    }
}
