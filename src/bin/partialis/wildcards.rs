//! `*` and `?` in the name of an input, which the shells of Windows leave to the program.

use std::path::{Path, PathBuf};

use wildmatch::WildMatch;

use crate::failure::{Blame, Failure, Result};

/// No file's name holds either sign there, so a plain name is never taken for a pattern.
pub fn expand(inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    Ok(inputs.iter().map(|input| matches(input)).collect::<Result<Vec<_>>>()?.concat())
}

fn matches(input: &Path) -> Result<Vec<PathBuf>> {
    let pattern = input.file_name().unwrap_or_default().to_string_lossy();
    if !pattern.contains(['*', '?']) {
        return Ok(vec![input.into()]);
    }
    let (matcher, mut files) = (WildMatch::new_case_insensitive(&pattern), Vec::new());
    let folder = input.parent().filter(|folder| !folder.as_os_str().is_empty());
    for entry in folder.unwrap_or(Path::new(".")).read_dir().reading(input)? {
        let name = entry.reading(input)?.file_name();
        let (file, name) = (input.with_file_name(&name), name.to_string_lossy());
        // As in other shells. macOS leaves a `._take.wav` beside each file on a shared disk.
        let is_hidden = name.starts_with('.') && !pattern.starts_with('.');
        if matcher.matches(&name) && !is_hidden && file.is_file() {
            files.push(file);
        }
    }
    if files.is_empty() {
        return Err(Failure::Usage(format!("no file matches {}", input.display())));
    }
    files.sort();
    Ok(files)
}
