//! Points out the declared sources, sinks and sanitizers that nothing in the code can match.
//!
//! It goes by names alone, so it never complains of one that works, and misses a right name on the wrong object.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;
use sinkline_domain::FileId;
use sinkline_ir::{Constant, Key, Op};

use crate::settings::module_file;
use crate::workspace::Workspace;

type Names = BTreeSet<&'static str>;

impl Workspace {
    /// A note for each. Relative modules are looked for from `root`.
    pub fn unmatched_declarations(&self, settings: &Value, root: &Path) -> Vec<String> {
        let (mut notes, mut all_names) = (Vec::new(), None);
        for (list, noun) in [("sources", "source"), ("sinks", "sink"), ("sanitizers", "sanitizer")] {
            for declared in settings[list].as_array().into_iter().flatten() {
                let (module, member) = (declared["module"].as_str(), declared["member"].as_str());
                let all_names = all_names.get_or_insert_with(|| self.names_in(self.files()));
                let Some(fault) = self.fault_in(module, member.unwrap_or_default(), root, all_names) else { continue };
                let name = [member, module].into_iter().flatten().collect::<Vec<_>>().join("` of `");
                notes.push(format!("The declared {noun} `{name}` matches nothing: {fault}"));
            }
        }
        notes
    }

    fn fault_in(&self, module: Option<&str>, member: &str, root: &Path, all_names: &Names) -> Option<String> {
        let steps = member.split(['.', '(', ')']).filter(|step| !["", "default"].contains(step));
        let users: Vec<_> = match module {
            None => self.files().collect(),
            Some(module) if module.starts_with('.') => {
                let path = module_file(root, module)?;
                let Some(file) = self.files().find(|file| self.paths[file.0 as usize] == path) else {
                    return Some("that file is not part of the scanned code.".to_owned());
                };
                let offered = self.names_in(self.with_imports(file).into_iter());
                if let Some(first) = steps.clone().next().filter(|first| !offered.contains(first)) {
                    let own = self.names_in([file].into_iter());
                    return Some(format!("that file has no `{first}`.{}", suggestion(first, &own)));
                }
                let imports = |other: &FileId| self.program.module(*other).links.values().any(|&it| it == file);
                self.files().filter(imports).chain([file]).collect()
            }
            Some(module) => {
                let imports = |file: &FileId| self.packages_of(*file).any(|it| it == bare(module));
                let users: Vec<_> = self.files().filter(imports).collect();
                if users.is_empty() {
                    let imported = self.files().flat_map(|file| self.packages_of(file)).collect();
                    return Some(format!("no file imports `{module}`.{}", suggestion(bare(module), &imported)));
                }
                users
            }
        };
        let absent = steps.into_iter().find(|step| !all_names.contains(step))?;
        Some(format!("no code uses `{absent}`.{}", suggestion(absent, &self.names_in(users.into_iter()))))
    }

    fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.paths.len() as u32).map(FileId)
    }

    fn packages_of(&self, file: FileId) -> impl Iterator<Item = &'static str> {
        self.program.module(file).code.specifiers.iter().map(|it| bare(it.as_str())).filter(|it| !it.starts_with('.'))
    }

    /// A file can pass on the exports of any of these.
    fn with_imports(&self, file: FileId) -> BTreeSet<FileId> {
        let (mut seen, mut open) = (BTreeSet::from([file]), vec![file]);
        while let Some(next) = open.pop() {
            open.extend(self.program.module(next).links.values().filter(|&&import| seen.insert(import)));
        }
        seen
    }

    /// The names of globals and properties, and the strings that a computed key could be.
    fn names_in(&self, files: impl Iterator<Item = FileId>) -> Names {
        let functions = files.flat_map(|file| &self.program.module(file).code.functions);
        let instrs = functions.flat_map(|function| &function.blocks).flat_map(|block| &block.instrs);
        let names = instrs.filter_map(|instr| match instr.op {
            Op::LoadGlobal(name)
            | Op::Const(Constant::String(name))
            | Op::StoreSlot { name, .. }
            | Op::Get { key: Key::Named(name), .. }
            | Op::Set { key: Key::Named(name), .. }
            | Op::Super { key: Key::Named(name), .. }
            | Op::Define { key: Key::Named(name), .. }
            | Op::Invoke { key: Key::Named(name), .. } => Some(name.as_str()),
            _ => None,
        });
        names.collect()
    }
}

fn bare(specifier: &str) -> &str {
    specifier.strip_prefix("node:").unwrap_or(specifier)
}

fn suggestion(wrong: &str, known: &Names) -> String {
    let is_name = |name: &&&str| (1..100).contains(&name.len()) && !name.contains([' ', '`', '\n']);
    let nearest = known.iter().filter(is_name).min_by_key(|name| distance(wrong, name));
    nearest.map(|name| format!(" The nearest name is `{name}`.")).unwrap_or_default()
}

/// The number of edits between two names, whatever their case.
fn distance(a: &str, b: &str) -> usize {
    let mut row: Vec<_> = (0..=b.len()).collect();
    for (done, x) in a.bytes().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], done + 1);
        for (place, y) in b.bytes().enumerate() {
            let cost = (diagonal + usize::from(!x.eq_ignore_ascii_case(&y))).min(row[place].min(row[place + 1]) + 1);
            diagonal = std::mem::replace(&mut row[place + 1], cost);
        }
    }
    row[b.len()]
}
