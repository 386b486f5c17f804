//! Writes FLAC.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use flac_codec::encode::{FlacSampleWriter, Options};

use super::format::Layout;
use crate::formats::error::{FormatError, Result};
use crate::formats::output::Output;

pub(super) struct Flac {
    /// Made with the first samples, as it cannot finish without any. It is dropped before `output`.
    encoder: Option<FlacSampleWriter<Draft>>,
    output: Output,
    layout: Layout,
}

/// The encoder's own handle on the draft. The encoder ends by seeking back to the header, and
/// never flushes, so the buffer is passed by from then on and no error can get lost.
struct Draft {
    file: BufWriter<File>,
    is_at_header: bool,
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_at_header { self.file.get_mut().write(bytes) } else { self.file.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Draft {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.is_at_header = matches!(to, SeekFrom::Start(_));
        self.file.seek(to)
    }
}

impl Flac {
    pub(super) fn new(output: Output, layout: Layout) -> Self {
        Self { encoder: None, output, layout }
    }

    pub(super) fn write(&mut self, samples: &[i32]) -> Result<()> {
        let Layout { sample_rate_hz, channels, depth, .. } = self.layout;
        if self.encoder.is_none() && !samples.is_empty() {
            let file = BufWriter::new(self.output.file.get_ref().try_clone()?);
            let draft = Draft { file, is_at_header: false };
            let bits = 8 * depth.bytes() as u32;
            let encoder = FlacSampleWriter::new(
                draft,
                Options::default(),
                sample_rate_hz,
                bits,
                channels as u8,
                None,
            );
            self.encoder = Some(encoder.map_err(failure)?);
        }
        self.encoder.as_mut().map_or(Ok(()), |encoder| encoder.write(samples).map_err(failure))
    }

    pub(super) fn finish(mut self) -> Result<()> {
        match self.encoder {
            Some(encoder) => encoder.finalize().map_err(failure)?,
            None => self.output.file.write_all(&empty_file(self.layout))?,
        }
        Ok(self.output.commit()?)
    }
}

/// The signature and a last block, `STREAMINFO`.
fn empty_file(layout: Layout) -> Vec<u8> {
    let format = u64::from(layout.sample_rate_hz) << 44
        | (layout.channels as u64 - 1) << 41
        | (8 * layout.depth.bytes() as u64 - 1) << 36;
    let block_frames = 4_096u16.to_be_bytes();
    [
        &b"fLaC\x80\0\0\x22"[..],
        &block_frames,
        &block_frames,
        &[0; 6],
        &format.to_be_bytes(),
        &[0; 16],
    ]
    .concat()
}

fn failure(error: flac_codec::Error) -> FormatError {
    match error {
        flac_codec::Error::Io(error) => error.into(),
        error => FormatError::Content(format!("the FLAC encoder failed: {error}")),
    }
}
