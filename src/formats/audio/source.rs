//! The bytes of a file or a pipe, by position.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

const READ_AHEAD_BYTES: usize = 1 << 16;
/// A pipe whose header is longer goes to a temporary file.
const MAX_HELD_BYTES: u64 = 16 << 20;

enum Backing {
    File { file: File, length: u64 },
    Pipe { pipe: Box<dyn Read + Send + Sync>, forgets: bool },
}

pub(super) struct Source {
    backing: Backing,
    window: Vec<u8>,
    window_start: u64,
}

impl Source {
    pub(super) fn file(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        Ok(Self { backing: Backing::File { file, length }, window: Vec::new(), window_start: 0 })
    }

    pub(super) fn pipe(pipe: Box<dyn Read + Send + Sync>) -> Self {
        let backing = Backing::Pipe { pipe, forgets: false };
        Self { backing, window: Vec::new(), window_start: 0 }
    }

    /// `None` for a pipe.
    pub(super) fn known_length(&self) -> Option<u64> {
        match self.backing {
            Backing::File { length, .. } => Some(length),
            Backing::Pipe { .. } => None,
        }
    }

    /// A pipe is first read to its end, into a nameless file.
    pub(super) fn length(&mut self) -> io::Result<u64> {
        if let Backing::Pipe { pipe, .. } = &mut self.backing {
            let mut file = tempfile::tempfile()?;
            file.write_all(&self.window)?;
            io::copy(pipe, &mut file)?;
            *self = Self::file(file)?;
        }
        Ok(self.known_length().unwrap_or(0))
    }

    /// Hides the bytes from `end` on.
    pub(super) fn end_at(&mut self, end: u64) -> io::Result<()> {
        let end = end.min(self.length()?);
        if let Backing::File { length, .. } = &mut self.backing {
            *length = end;
        }
        self.window.clear();
        Ok(())
    }

    /// A promise never to go back, which lets a pipe stream in memory that does not grow.
    pub(super) fn go_only_forward(&mut self) {
        if let Backing::Pipe { forgets, .. } = &mut self.backing {
            *forgets = true;
        }
    }

    /// `count` bytes from `position`, or as many as there are.
    pub(super) fn at(&mut self, position: u64, count: usize) -> io::Result<&[u8]> {
        let mut end = position.saturating_add(count as u64);
        if matches!(self.backing, Backing::Pipe { forgets: false, .. }) && end > MAX_HELD_BYTES {
            self.length()?;
        }
        end = end.min(self.known_length().unwrap_or(end));
        if end <= position {
            return Ok(&[]);
        }
        if position < self.window_start || end > self.window_start + self.window.len() as u64 {
            self.load(position, end)?;
        }
        let index = |at: u64| (at - self.window_start).min(self.window.len() as u64) as usize;
        Ok(&self.window[index(position)..index(end)])
    }

    fn load(&mut self, position: u64, end: u64) -> io::Result<()> {
        match &mut self.backing {
            Backing::File { file, length } => {
                let count = (end - position + READ_AHEAD_BYTES as u64).min(*length - position);
                self.window.clear();
                self.window_start = position;
                file.seek(SeekFrom::Start(position))?;
                file.take(count).read_to_end(&mut self.window)?;
            }
            Backing::Pipe { .. } if position < self.window_start => {
                return Err(io::ErrorKind::NotSeekable.into());
            }
            Backing::Pipe { pipe, forgets } => {
                if *forgets {
                    let passed = (position - self.window_start).min(self.window.len() as u64);
                    self.window.drain(..passed as usize);
                    self.window_start += passed;
                }
                let missing = end - self.window_start - self.window.len() as u64;
                pipe.take(missing).read_to_end(&mut self.window)?;
            }
        }
        Ok(())
    }

    /// The first position from `start` on where `signature` stands.
    pub(super) fn find_signature(
        &mut self,
        mut start: u64,
        signature: &[u8],
    ) -> io::Result<Option<u64>> {
        while let Some(position) = self.find(start, |byte| byte == signature[0])? {
            if self.at(position, signature.len())? == signature {
                return Ok(Some(position));
            }
            start = position + 1;
        }
        Ok(None)
    }

    /// The first position from `start` on whose byte `is_wanted`.
    pub(super) fn find(
        &mut self,
        mut start: u64,
        is_wanted: impl Fn(u8) -> bool,
    ) -> io::Result<Option<u64>> {
        loop {
            let bytes = self.at(start, 4_096)?;
            match bytes.iter().position(|&byte| is_wanted(byte)) {
                Some(index) => return Ok(Some(start + index as u64)),
                None if bytes.is_empty() => return Ok(None),
                None => start += bytes.len() as u64,
            }
        }
    }
}
