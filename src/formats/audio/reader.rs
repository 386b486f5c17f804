//! Decodes any supported audio file, block by block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::errors::Error as DecoderError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::packet::Packet;

use super::caf::{self, Caf, Skipping};
use super::uncompressed::{Samples, find_samples};
use crate::formats::MAX_TIME_S;
use crate::formats::error::{FormatError, Result};
use crate::model::Settings;

const BLOCK_FRAMES: u64 = 8_192;
/// Decoders allocate for the largest packet that a header announces.
const MAX_PACKET_FRAMES: u64 = 1 << 20;

/// Where packets come from.
enum Source {
    Uncompressed { file: File, frame_bytes: u64, frames_left: u64 },
    Container { reader: Box<dyn FormatReader>, track_id: u32 },
}

impl Source {
    fn next_packet(&mut self) -> Result<Option<Packet>, DecoderError> {
        match self {
            Self::Uncompressed { frames_left: 0, .. } => Ok(None),
            Self::Uncompressed { file, frame_bytes, frames_left } => {
                let frames = BLOCK_FRAMES.min(*frames_left);
                let mut bytes = vec![0; (frames * *frame_bytes) as usize];
                file.read_exact(&mut bytes)?;
                *frames_left -= frames;
                Ok(Some(Packet::new(0, 0.into(), frames.into(), bytes)))
            }
            Self::Container { reader, track_id } => loop {
                match reader.next_packet()? {
                    Some(packet) if packet.track_id != *track_id => {}
                    packet => return Ok(packet),
                }
            },
        }
    }
}

/// An opened file, before its decoder exists.
struct Stream {
    source: Source,
    parameters: AudioCodecParameters,
    frames: Option<u64>,
    promised_frames: Option<u64>,
}

impl Stream {
    fn open(mut file: File, length: u64) -> Result<Self> {
        if let Some(samples) = find_samples(&mut file, length)? {
            return Self::uncompressed(file, &samples);
        }
        let caf = caf::inspect(&mut file, length)?;
        file.rewind()?;
        match caf {
            Some(Caf::Uncompressed(samples)) => Self::uncompressed(file, &samples),
            Some(Caf::Compressed { padding, end }) => {
                Self::container(Box::new(Skipping::new(file, end, padding)))
            }
            None => Self::container(Box::new(file)),
        }
    }

    fn uncompressed(mut file: File, samples: &Samples) -> Result<Self> {
        file.seek(SeekFrom::Start(samples.first_byte))?;
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(samples.encoding.codec)
            .with_sample_rate(samples.encoding.sample_rate_hz)
            .with_channels(Channels::Discrete(samples.encoding.channels));
        let frame_bytes = samples.encoding.frame_bytes();
        Ok(Self {
            source: Source::Uncompressed { file, frame_bytes, frames_left: samples.frames },
            parameters,
            frames: Some(samples.frames),
            promised_frames: Some(samples.promised_frames),
        })
    }

    fn container(file: Box<dyn MediaSource>) -> Result<Self> {
        let bytes = MediaSourceStream::new(file, Default::default());
        let probe = symphonia::default::get_probe();
        let reader =
            guarded(|| probe.probe(&Hint::new(), bytes, Default::default(), Default::default()))
                .map_err(unreadable)?;
        let no_audio = || FormatError::content("the file holds no audio");
        let track = reader.default_track(TrackType::Audio).ok_or_else(no_audio)?;
        let parameters = track.codec_params.as_ref().and_then(|codec| codec.audio());
        let parameters = parameters.ok_or_else(no_audio)?.clone();
        let (track_id, frames) = (track.id, track.num_frames);
        let source = Source::Container { reader, track_id };
        Ok(Self { source, parameters, frames, promised_frames: frames })
    }
}

/// Reads WAV, AIFF, CAF, FLAC, Ogg Vorbis and MP3, whatever the file's name.
pub struct AudioReader {
    stream: Stream,
    decoder: Box<dyn AudioDecoder>,
    sample_rate_hz: u32,
    block: Vec<Vec<f32>>,
    frames_read: u64,
    damaged_packets: u64,
    /// Why reading ended before the file did.
    stopped_by: Option<String>,
}

impl AudioReader {
    /// Reads the header, and checks the rate, channels and length against the limits.
    pub fn open(path: &Path) -> Result<Self> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(FormatError::content("it is not a plain file"));
        }
        if metadata.len() == 0 {
            return Err(FormatError::content("the file is empty"));
        }
        let stream = Stream::open(File::open(path)?, metadata.len())?;
        let parameters = &stream.parameters;
        let sample_rate_hz = parameters.sample_rate.unwrap_or(0);
        let channels = parameters.channels.as_ref().map_or(0, Channels::count);
        Settings::validate_stream(sample_rate_hz.into(), channels)
            .map_err(|error| FormatError::content(error.to_string()))?;
        check_length(stream.frames.unwrap_or(0), sample_rate_hz)?;
        if parameters.max_frames_per_packet.is_some_and(|frames| frames > MAX_PACKET_FRAMES) {
            return Err(unreadable(DecoderError::LimitError("samples in one packet")));
        }
        let codecs = symphonia::default::get_codecs();
        let decoder = guarded(|| codecs.make_audio_decoder(parameters, &Default::default()));
        Ok(Self {
            decoder: decoder.map_err(unreadable)?,
            stream,
            sample_rate_hz,
            block: vec![Vec::new(); channels],
            frames_read: 0,
            damaged_packets: 0,
            stopped_by: None,
        })
    }

    /// Samples a second in each channel.
    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    /// From 1 to [`MAX_CHANNELS`](crate::model::MAX_CHANNELS).
    pub fn channels(&self) -> usize {
        self.block.len()
    }

    /// Samples in each channel, where the header says. A compressed file may hold another number.
    pub fn expected_frames(&self) -> Option<u64> {
        self.stream.frames
    }

    /// The next samples, one vector per channel, or `None` at the end.
    ///
    /// A file that is cut short or damaged gives what it holds, and [`warnings`](Self::warnings)
    /// then says so. One that gives nothing is an error.
    pub fn next_block(&mut self) -> Result<Option<&mut [Vec<f32>]>> {
        while self.stopped_by.is_none() {
            match guarded(|| self.decode_packet()) {
                Ok(false) => break,
                Ok(true) if self.block[0].is_empty() => {}
                Ok(true) => {
                    self.frames_read += self.block[0].len() as u64;
                    check_length(self.frames_read, self.sample_rate_hz)?;
                    return Ok(Some(&mut self.block));
                }
                Err(DecoderError::IoError(error)) if error.raw_os_error().is_some() => {
                    return Err(error.into());
                }
                Err(error) => self.stopped_by = Some(unreadable(error).to_string()),
            }
        }
        match self.warnings().pop() {
            Some(cause) if self.frames_read == 0 => Err(FormatError::Content(cause)),
            _ => Ok(None),
        }
    }

    /// What was wrong with the file. Ask after the last block.
    pub fn warnings(&self) -> Vec<String> {
        let seconds = |frames: u64| frames as f64 / f64::from(self.sample_rate_hz);
        let read_s = seconds(self.frames_read);
        let mut warnings = Vec::new();
        if self.damaged_packets > 0 {
            warnings.push(format!("{} damaged packets became silence", self.damaged_packets));
        }
        match (&self.stopped_by, self.stream.promised_frames) {
            (Some(cause), _) => warnings.push(format!("{cause}; read the first {read_s:.3} s")),
            (None, Some(promised)) if promised > self.frames_read => warnings.push(format!(
                "the file is cut short or damaged: it holds {} of the {promised} samples that its \
                 header states ({read_s:.3} s of {:.3} s)",
                self.frames_read,
                seconds(promised)
            )),
            _ => {}
        }
        warnings
    }

    /// False at the end of the file.
    fn decode_packet(&mut self) -> Result<bool, DecoderError> {
        let Some(packet) = self.stream.source.next_packet()? else { return Ok(false) };
        match self.decoder.decode(&packet) {
            Ok(audio)
                if audio.num_planes() != self.block.len()
                    || audio.spec().rate() != self.sample_rate_hz =>
            {
                return Err(DecoderError::ResetRequired);
            }
            Ok(audio) => audio.copy_to_vecs_planar(&mut self.block),
            Err(DecoderError::DecodeError(_) | DecoderError::IoError(_)) => {
                // Silence of the same length keeps the later times true.
                self.damaged_packets += 1;
                self.block.fill(vec![0.0; packet.dur.get().min(MAX_PACKET_FRAMES) as usize]);
            }
            Err(error) => return Err(error),
        }
        Ok(true)
    }
}

fn check_length(frames: u64, sample_rate_hz: u32) -> Result<()> {
    let hours = frames as f64 / f64::from(sample_rate_hz) / 3600.0;
    let most_hours = MAX_TIME_S / 3600.0;
    if hours <= most_hours {
        return Ok(());
    }
    Err(FormatError::Content(format!(
        "the audio lasts {hours:.1} hours; the limit is {most_hours}"
    )))
}

/// Symphonia panics on some damaged files. Its state is not used again after that.
fn guarded<T>(work: impl FnOnce() -> Result<T, DecoderError>) -> Result<T, DecoderError> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or(Err(DecoderError::DecodeError("the decoder gave up")))
}

fn unreadable(error: DecoderError) -> FormatError {
    FormatError::Content(match error {
        DecoderError::IoError(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            "the file is cut short".into()
        }
        DecoderError::IoError(error) => return error.into(),
        DecoderError::Unsupported(detail) if detail.contains("(probe)") => {
            "not WAV, AIFF, CAF, FLAC, Ogg Vorbis or MP3 audio".into()
        }
        DecoderError::Unsupported(detail) => {
            format!("this kind of audio is not supported ({detail}); convert it to WAV or FLAC")
        }
        DecoderError::ResetRequired => "a second stream or another format follows".into(),
        error => format!("the file is damaged ({error})"),
    })
}
