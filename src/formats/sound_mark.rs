//! How a sound file of the Player begins, which the reader of tracks must know too.

pub(super) const MAGIC: &[u8] = b"PARTIALS";
/// With the version.
pub(super) const LENGTH: usize = MAGIC.len() + 4;

/// A text's title may start with the same word, but has no zero where a version's last byte is.
pub(super) fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) && bytes.get(LENGTH - 1) == Some(&0)
}
