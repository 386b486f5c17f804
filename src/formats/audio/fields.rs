//! Numbers and names in a header. Bytes beyond its end count as 0.

/// The order of a number's bytes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    Big,
    Little,
}

impl Order {
    pub(super) fn number(self, bytes: &[u8], at: usize, width: usize) -> u64 {
        let bytes = (at..at + width).map(|index| bytes.get(index).copied().unwrap_or(0));
        let append = |number: u64, byte: u8| number << 8 | u64::from(byte);
        match self {
            Self::Big => bytes.fold(0, append),
            Self::Little => bytes.rev().fold(0, append),
        }
    }
}

pub(super) fn big(bytes: &[u8], at: usize, width: usize) -> u64 {
    Order::Big.number(bytes, at, width)
}

pub(super) fn little(bytes: &[u8], at: usize, width: usize) -> u64 {
    Order::Little.number(bytes, at, width)
}

pub(super) fn name(bytes: &[u8], at: usize) -> [u8; 4] {
    (big(bytes, at, 4) as u32).to_be_bytes()
}

pub(super) fn from(bytes: &[u8], at: usize) -> &[u8] {
    bytes.get(at..).unwrap_or_default()
}

/// Whether a chunk could have this name.
pub(super) fn is_printable(name: &[u8; 4]) -> bool {
    name.iter().all(|byte| (b' '..=b'~').contains(byte))
}
