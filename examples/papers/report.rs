//! One paper's results: a Markdown page and the pictures that it shows.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use crate::plot::{self, Panel};

pub type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The mean of two or more values, and its standard error.
pub fn mean_and_error(values: &[f64], decimals: usize) -> String {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    format!("{mean:.decimals$} ± {:.decimals$}", (variance / count).sqrt())
}

pub struct Report {
    folder: PathBuf,
    name: &'static str,
    page: String,
}

impl Report {
    pub fn new(folder: &Path, name: &'static str) -> Outcome<Self> {
        fs::create_dir_all(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
        Ok(Self { folder: folder.to_owned(), name, page: String::new() })
    }

    /// `docs/methods.md` holds copies of the tables, each under the same comment with its `name`.
    pub fn table(&mut self, name: &str, title: &str, header: &[&str], rows: &[Vec<String>]) {
        let mut text = format!("## {title}\n\n<!-- papers: {name} -->\n");
        text += &format!("| {} |\n", header.join(" | "));
        text += &format!("|{}\n", "---|".repeat(header.len()));
        for row in rows {
            text += &format!("| {} |\n", row.join(" | "));
        }
        println!("{text}");
        self.page += &format!("{text}\n");
    }

    /// Writes `name.svg`, with the panels in rows of `columns`.
    pub fn figure(&mut self, name: &str, columns: usize, panels: &[Panel]) -> Outcome {
        self.page += &format!("![{name}]({name}.svg)\n\n");
        self.write(&format!("{name}.svg"), &plot::svg(panels, columns))
    }

    pub fn finish(self) -> Outcome {
        self.write(&format!("{}.md", self.name), &self.page)
    }

    fn write(&self, file: &str, text: &str) -> Outcome {
        let path = self.folder.join(file);
        fs::write(&path, text).map_err(|error| format!("{}: {error}", path.display()))?;
        println!("wrote {}\n", path.display());
        Ok(())
    }
}
