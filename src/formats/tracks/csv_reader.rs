//! Reads CSV, also after a spreadsheet has saved it.

use super::TrackFormat;
use super::collector::{Collector, Key, TrackFile};
use super::limits::whole;
use super::text::{Lines, Numbers};
use crate::formats::error::Result;
use crate::model::{Breakpoint, MAX_CHANNELS};

/// Each column's name, and the units that may follow it in a header.
const COLUMNS: [(&str, &[&str]); 6] = [
    ("track", &["id"]),
    ("time", &["s", "sec", "seconds"]),
    ("frequency", &["hz"]),
    ("amplitude", &["linear"]),
    ("phase", &["rad", "radians"]),
    ("channel", &[]),
];
const REQUIRED_COLUMNS: usize = 4;

/// A line that names columns of ours.
pub(super) struct Header {
    delimiter: u8,
    /// For each field, its position in `COLUMNS`.
    columns: Vec<Option<usize>>,
    /// A field that has one of our names with a unit that is not ours.
    foreign_unit: Option<String>,
}

impl Header {
    /// `None` for a line that names fewer than two columns, such as a title.
    pub(super) fn find(line: &str) -> Option<Self> {
        let headers = b"|\t;,".map(|delimiter| Self::split(line, delimiter));
        headers.into_iter().max_by_key(Self::known).filter(|header| header.known() >= 2)
    }

    fn split(line: &str, delimiter: u8) -> Self {
        let mut foreign_unit = None;
        let mut column_of = |field: &str| {
            let letters = field.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
            let (column, unit) = (COLUMNS.iter().enumerate())
                .find_map(|(column, (name, _))| Some((column, letters.strip_prefix(name)?)))?;
            if ["deg", "degrees", "cycles", "ms", "khz", "db"].contains(&unit) {
                foreign_unit = Some(field.to_owned());
            }
            (unit.is_empty() || COLUMNS[column].1.contains(&unit)).then_some(column)
        };
        let columns = fields(line, delimiter).map(&mut column_of).collect();
        Self { delimiter, columns, foreign_unit }
    }

    fn known(&self) -> usize {
        self.columns.iter().flatten().count()
    }

    fn count(&self, column: usize) -> usize {
        self.columns.iter().filter(|&&other| other == Some(column)).count()
    }

    /// Why the columns cannot be used.
    pub(super) fn fault(&self) -> Option<String> {
        let hint = self.foreign_unit.as_ref().map_or(String::new(), |field| {
            format!("; {field:?} is not in seconds, Hz, linear amplitude or radians")
        });
        COLUMNS.iter().enumerate().find_map(|(column, (name, _))| match self.count(column) {
            0 if column < REQUIRED_COLUMNS => Some(format!("no column is named {name:?}{hint}")),
            0 | 1 => None,
            _ => Some(format!("more than one column is named {name:?}")),
        })
    }

    /// A row's fields in the order of `COLUMNS`.
    fn pick<'a>(&self, line: &'a str) -> Result<[Option<&'a str>; COLUMNS.len()], String> {
        let mut picked = [None; COLUMNS.len()];
        let mut fields = fields(line, self.delimiter);
        for column in &self.columns {
            if let (field, Some(column)) = (fields.next(), *column) {
                let missing = || format!("the row ends before its {}", COLUMNS[column].0);
                picked[column] = Some(field.ok_or_else(missing)?);
            }
        }
        if fields.any(|field| !field.is_empty()) {
            return Err("the row has more fields than the header; \
                        decimal commas need semicolons between fields"
                .into());
        }
        Ok(picked)
    }
}

/// Splits at delimiters outside quotes, and trims spaces and quotes.
fn fields(line: &str, delimiter: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = rest?;
        let mut quoted = false;
        let end = text.bytes().position(|byte| {
            quoted ^= byte == b'"';
            byte == delimiter && !quoted
        });
        rest = end.map(|end| &text[end + 1..]);
        let field = &text[..end.unwrap_or(text.len())];
        Some(field.trim_matches(|c: char| c == '"' || c.is_whitespace()))
    })
}

/// Reads the rows after `header`, which has no fault.
pub(super) fn read(mut lines: Lines, header: &Header) -> Result<TrackFile> {
    let (mut collector, mut numbers) = (Collector::default(), Numbers::default());
    while lines.advance_in_body()? {
        read_row(header, lines.line(), &mut numbers, &mut collector)
            .map_err(|cause| lines.error(cause))?;
    }
    if let Some(field) = header.foreign_unit.as_ref().filter(|_| collector.lacks_phase) {
        collector.warnings.push(format!("ignored the column {field:?}, for its unit"));
    }
    Ok(collector.finish(TrackFormat::Csv))
}

fn read_row(
    header: &Header,
    line: &str,
    numbers: &mut Numbers,
    collector: &mut Collector,
) -> Result<(), String> {
    let [track, time, frequency, amplitude, phase, channel] = header.pick(line)?;
    let phase = phase.filter(|field| !field.is_empty());
    collector.lacks_phase |= phase.is_none();
    let index = whole(numbers.parse(track.unwrap_or(""), "track")?, "track")?;
    let point = Breakpoint {
        time_s: numbers.parse(time.unwrap_or(""), "time")?,
        frequency_hz: numbers.parse(frequency.unwrap_or(""), "frequency")?,
        amplitude: numbers.parse(amplitude.unwrap_or(""), "amplitude")?,
        phase_rad: phase.map_or(Ok(0.0), |field| numbers.parse(field, "phase"))?,
    };
    let channel =
        channel.map_or(Ok(0), |field| whole(numbers.parse(field, "channel")?, "channel"))?;
    if channel >= MAX_CHANNELS as u64 {
        return Err(format!(
            "the channel is {channel}, but must be from 0 to {}",
            MAX_CHANNELS - 1
        ));
    }
    collector.push(Key { index, channel: channel as u8, stream: 0 }, point)
}
