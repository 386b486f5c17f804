//! Whether audio of a known length has room, before any of it is made.

use std::path::Path;

use partialis::formats::AudioFormat;

use crate::plan::Encoding;
use crate::report::Progress;
use crate::standard::{is_standard, output_name};

const ANNOUNCED_BYTES: u64 = 1_000_000_000;

/// Says the size of a large output. The error is why it cannot fit.
pub fn check(
    path: &Path,
    encoding: Encoding,
    samples: u64,
    progress: &Progress,
) -> Result<(), String> {
    let bytes = samples.saturating_mul(encoding.depth.bytes() as u64);
    // Only encoding shows how small FLAC gets.
    let is_exact = encoding.format != AudioFormat::Flac;
    if is_exact && !is_standard(path) {
        let limits = [
            (Some(encoding.format.max_bytes()), "the format holds at most"),
            (file_size_limit(), "the limit on a file's size is"),
            (free_bytes(path), "the disk's free space is"),
        ];
        for (limit, cause) in limits {
            if let Some(limit) = limit.filter(|&limit| bytes > limit) {
                return Err(format!("it needs {}, and {cause} {}", spelt(bytes), spelt(limit)));
            }
        }
    }
    if bytes > ANNOUNCED_BYTES {
        let bound = if is_exact { "" } else { "up to " };
        progress.announce(&format!("{} will take {bound}{}", output_name(path), spelt(bytes)));
    }
    Ok(())
}

/// A write beyond the limit on a file's size then fails like any other, and the draft is removed.
/// Call it before any thread starts.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block().ok();
}

#[cfg(unix)]
fn file_size_limit() -> Option<u64> {
    use nix::sys::resource::{Resource, getrlimit};
    #[allow(clippy::useless_conversion, reason = "the type differs among systems")]
    getrlimit(Resource::RLIMIT_FSIZE).ok().and_then(|(soft, _)| soft.try_into().ok())
}

#[cfg(not(unix))]
fn file_size_limit() -> Option<u64> {
    None
}

fn free_bytes(path: &Path) -> Option<u64> {
    let target = path.canonicalize().or_else(|_| std::path::absolute(path)).ok()?;
    let disk = fs4::statvfs(target.parent()?).ok()?;
    // Some network drives state no size at all.
    (disk.total_space() > 0).then(|| disk.available_space())
}

fn spelt(bytes: u64) -> String {
    match bytes as f64 {
        bytes @ 1e9.. => format!("{:.1} GB", bytes / 1e9),
        bytes @ 1e6.. => format!("{:.1} MB", bytes / 1e6),
        bytes => format!("{:.1} kB", bytes / 1e3),
    }
}
