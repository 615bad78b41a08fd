//! The members of a workspace that lie outside the scanned folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::package::{Fault, Package, read_manifest};
use crate::{Overlay, Selection, lexical_path};

/// How deep `**` in a member's pattern goes.
const MAX_DEPTH: u32 = 3;

/// The patterns of the members, if the folder is the root of a workspace.
fn patterns_in(folder: &Path, overlay: &Overlay, faults: &mut Vec<Fault>) -> Vec<String> {
    let listed = |list: &Value| {
        list.as_array().into_iter().flatten().filter_map(|it| Some(it.as_str()?.to_owned())).collect::<Vec<_>>()
    };
    let manifest = read_manifest(folder, overlay).unwrap_or_default();
    let mut patterns = [listed(&manifest["workspaces"]), listed(&manifest["workspaces"]["packages"])].concat();
    for name in ["pnpm-workspace.yaml", "lerna.json"] {
        let path = folder.join(name);
        let found = overlay.read(&path).and_then(|text| match name {
            "lerna.json" => match serde_json::from_str::<Value>(&text) {
                Ok(json) => Ok(listed(&json["packages"])),
                Err(error) => Err(format!("is not valid JSON, so the workspace's members are unknown: {error}")),
            },
            _ => Ok(yaml_packages(&text)),
        });
        match found {
            Ok(found) => patterns.extend(found),
            Err(reason) if path.exists() && !overlay.hides(&path) => faults.push((path, 1, reason)),
            Err(_) => {}
        }
    }
    patterns
}

/// The list under the key `packages`, in either of YAML's styles.
fn yaml_packages(text: &str) -> Vec<String> {
    let lines = text.split(['\n', '\r']).map(|line| line.split('#').next().unwrap_or_default());
    let mut lines = lines.skip_while(|line| !line.trim_start_matches(['"', '\'']).starts_with("packages"));
    let first = lines.next().and_then(|line| line.split_once(':')).map(|(_, rest)| rest);
    let others = lines.take_while(|line| !line.starts_with(char::is_alphanumeric));
    let items = first.into_iter().chain(others).flat_map(|line| line.split(','));
    let bare = items.map(|item| item.trim_matches([' ', '\t', '-', '[', ']', '"', '\'']));
    bare.filter(|item| !item.is_empty()).map(str::to_owned).collect()
}

fn expand(folder: &Path, segments: &[&str], depth: u32, found: &mut BTreeSet<PathBuf>) {
    let Some((&segment, rest)) = segments.split_first() else {
        found.insert(lexical_path(folder));
        return;
    };
    if !segment.contains(['*', '{']) {
        return expand(&folder.join(segment), rest, depth, found);
    }
    if segment == "**" {
        expand(folder, rest, depth, found);
    }
    for entry in folder.read_dir().into_iter().flatten().flatten().filter(|_| depth < MAX_DEPTH) {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_open = name != "node_modules" && !name.starts_with('.') && entry.file_type().is_ok_and(|it| it.is_dir());
        if is_open && fast_glob::glob_match(segment, &name) {
            expand(&entry.path(), if segment == "**" { segments } else { rest }, depth + 1, found);
        }
    }
}

/// By their names. There are none unless a workspace lies around a scanned folder.
pub(super) fn outer_members(selection: &Selection, faults: &mut Vec<Fault>) -> BTreeMap<String, Package> {
    let mut folders = BTreeSet::new();
    for root in selection.roots.iter().filter(|root| !root.join(".git").exists()) {
        for folder in root.ancestors().skip(1) {
            let patterns = patterns_in(folder, &selection.overlay, faults);
            for pattern in patterns.iter().filter(|pattern| !pattern.starts_with('!')) {
                expand(folder, &pattern.split('/').collect::<Vec<_>>(), 0, &mut folders);
            }
            if !patterns.is_empty() || folder.join(".git").exists() {
                break;
            }
        }
    }
    let outer = folders.iter().filter(|folder| !selection.roots.iter().any(|root| folder.starts_with(root)));
    let member = |folder: &PathBuf| {
        let manifest = read_manifest(folder, &selection.overlay).ok()?;
        Some((manifest["name"].as_str()?.to_owned(), Package::new(folder, manifest)))
    };
    outer.filter_map(member).collect()
}
