//! Gathers the licences of the crates that a release is built from.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use cargo_metadata::{DependencyKind, MetadataCommand, Package};

/// A list of the crates, then each distinct licence text once, with the crates that carry it.
pub fn third_party(targets: &[String]) -> Result<String> {
    let mut notice = String::from(
        "Partialis is built from the crates below, unchanged. The source of each is on crates.io\n\
         under the name and version given.\n\n",
    );
    let mut crates_by_text = BTreeMap::<String, BTreeSet<String>>::new();
    for package in dependencies(targets)? {
        let name = format!("{} {}", package.name, package.version);
        let licence = package.license.as_deref().unwrap_or("see its text below");
        write!(notice, "{name}: {licence}")?;
        if !package.authors.is_empty() {
            write!(notice, "; by {}", package.authors.join(", "))?;
        }
        notice.push('\n');
        let folder = package.manifest_path.parent().context("a manifest has no folder")?;
        for text in licence_texts(folder.as_ref(), false)? {
            crates_by_text.entry(text).or_default().insert(name.clone());
        }
    }
    let font_licence = fs::read_to_string("src/editor/fonts/OFL.txt")?;
    crates_by_text.entry(font_licence).or_default().insert("The editor's font, Inter".into());
    let rule = "=".repeat(100);
    for (text, names) in crates_by_text {
        let names = Vec::from_iter(names).join(", ");
        write!(notice, "\n{rule}\n{names}\n{rule}\n\n{text}\n")?;
    }
    Ok(notice)
}

/// Everything that the package links on these platforms, by name.
fn dependencies(targets: &[String]) -> Result<Vec<Package>> {
    let filters = targets.iter().map(|target| format!("--filter-platform={target}"));
    let metadata = MetadataCommand::new().other_options(filters.collect::<Vec<_>>()).exec()?;
    let graph = metadata.resolve.as_ref().context("cargo gave no dependency graph")?;
    let mut linked = BTreeSet::new();
    let mut pending = Vec::from_iter(&graph.root);
    while let Some(id) = pending.pop() {
        for dependency in &graph[id].deps {
            let normal = dependency.dep_kinds.iter().any(|dep| dep.kind == DependencyKind::Normal);
            if normal && linked.insert(&dependency.pkg) {
                pending.push(&dependency.pkg);
            }
        }
    }
    let mut packages: Vec<Package> = linked.into_iter().map(|id| metadata[id].clone()).collect();
    packages.sort_by(|a, b| (&a.name, &a.version).cmp(&(&b.name, &b.version)));
    Ok(packages)
}

/// Embedded fonts have licences of their own, in text files of any name beside them.
fn licence_texts(folder: &Path, any_text_file: bool) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let starts = ["licen", "unlicense", "copying", "copyright", "notice"];
        let is_licence = starts.iter().any(|start| name.starts_with(start));
        if entry.path().is_dir() {
            if is_licence || name == "fonts" {
                texts.extend(licence_texts(&entry.path(), true)?);
            }
        } else if is_licence || any_text_file && name.ends_with(".txt") {
            let text = String::from_utf8_lossy(&fs::read(entry.path())?).replace("\r\n", "\n");
            texts.push(text.trim_matches('\n').to_owned());
        }
    }
    Ok(texts)
}
