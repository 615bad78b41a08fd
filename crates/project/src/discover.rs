//! Which files a scan covers.

use std::collections::BTreeSet;
use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use ignore::{DirEntry, WalkBuilder, WalkState};
use sinkline_ir::Language;

use crate::{Overlay, Problem, display_path, markup, real_path, templates};

const SHEBANG_RUNTIMES: [&str; 7] = ["node", "nodejs", "bun", "deno", "tsx", "ts-node", "zx"];
const SHEBANG_BYTES: u64 = 256;

#[derive(Clone, Default)]
pub struct Selection {
    /// All that may be analysed, for the sake of those that are wanted.
    pub files: BTreeSet<PathBuf>,
    /// The files that findings are wanted for.
    pub wanted: BTreeSet<PathBuf>,
    /// The folders that were searched. Those above them say nothing about a file's role.
    pub roots: BTreeSet<PathBuf>,
    /// The files and folders on the command line.
    pub named: BTreeSet<PathBuf>,
    /// The manifests and config files among them, which change how the others are read.
    pub configs: BTreeSet<PathBuf>,
    pub problems: Vec<Problem>,
    pub overlay: Overlay,
    /// Whether the code is lowered so that the value of every expression is recorded.
    pub is_inspected: bool,
    /// What earlier loads have lowered, where there will be later ones.
    pub lowered: Option<std::sync::Arc<crate::LoweredFiles>>,
}

#[derive(Debug)]
pub enum SelectionError {
    Unreadable(PathBuf, std::io::Error),
    NoSourceFiles(Vec<PathBuf>),
}

impl fmt::Display for SelectionError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(path, error) if error.kind() == std::io::ErrorKind::NotFound => {
                write!(out, "{} does not exist", path.display())
            }
            Self::Unreadable(path, error) => write!(out, "{} cannot be read: {error}", path.display()),
            Self::NoSourceFiles(paths) => {
                let paths: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
                write!(out, "no JavaScript or TypeScript files found in {}", paths.join(", "))
            }
        }
    }
}

pub(crate) fn language_of(path: &Path) -> Option<Language> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let (stem, extension) = name.rsplit_once('.')?;
    match extension {
        "js" | "jsx" | "cjs" | "mjs" => Some(Language::JavaScript),
        "ts" | "cts" | "mts" if !stem.ends_with(".d") => Some(Language::TypeScript),
        "tsx" => Some(Language::Tsx),
        _ if markup::EXTENSIONS.contains(&extension) || templates::is_view(path) => Some(Language::JavaScript),
        _ => None,
    }
}

/// Whether the first line of a file has a runtime of JavaScript run it.
fn has_node_shebang(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start).replace('\0', "");
    let line =
        text.trim_start_matches(['\u{feff}', '\u{fffd}']).strip_prefix("#!").and_then(|rest| rest.lines().next());
    line.is_some_and(|line| line.split([' ', '\t', '/']).any(|word| SHEBANG_RUNTIMES.contains(&word)))
}

fn is_source(path: &Path) -> bool {
    let is_command = || {
        let mut start = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(SHEBANG_BYTES).read_to_end(&mut start));
        read.is_ok() && has_node_shebang(&start)
    };
    language_of(path).is_some() || (path.extension().is_none() && path.is_file() && is_command())
}

/// Selects the files under `paths`, together with the rest of the packages that they are part of.
pub fn select(cwd: &Path, paths: &[PathBuf]) -> Result<Selection, SelectionError> {
    let resolve =
        |path: &PathBuf| real_path(&cwd.join(path)).map_err(|error| SelectionError::Unreadable(path.clone(), error));
    let targets: Vec<_> = paths.iter().map(resolve).collect::<Result<_, _>>()?;
    let mut selection = Selection::default();
    let roots: BTreeSet<_> = targets.iter().map(|target| surroundings(target, cwd)).collect();
    roots.iter().for_each(|root| selection.walk(root, cwd));
    selection.roots = roots.into_iter().map(Path::to_owned).collect();
    selection.named = targets.iter().cloned().collect();
    for target in &targets {
        // A folder that is named is scanned even if it is ignored, as `dist` may be.
        if target.is_dir() && selection.files_in(target).next().is_none() {
            selection.walk(target, cwd);
        }
        selection.wanted.append(&mut selection.files_in(target).cloned().collect());
    }
    selection.problems.retain(|problem| targets.iter().any(|target| problem.path.starts_with(target)));
    let names_a_source_file = targets.iter().any(|target| target.is_file() && is_source_like(target));
    if selection.wanted.is_empty() && selection.problems.is_empty() && !names_a_source_file {
        return Err(SelectionError::NoSourceFiles(paths.to_vec()));
    }
    Ok(selection)
}

fn is_source_like(path: &Path) -> bool {
    is_source(path) || path.extension().is_some_and(|extension| extension.to_string_lossy().ends_with("ts"))
}

/// The source files, configs and errors under `root`, in no particular order.
fn entries_under(root: &Path) -> impl Iterator<Item = Result<DirEntry, ignore::Error>> + use<> {
    // Only `.gitignore` files of the project count: a user's global ones would make scans differ.
    let is_in_repository = root.ancestors().any(|folder| folder.join(".git").exists());
    let walk = WalkBuilder::new(root)
        .standard_filters(false)
        .git_ignore(true)
        .require_git(is_in_repository)
        .parents(is_in_repository)
        .filter_entry(|entry| entry.file_name() != "node_modules" && entry.file_name() != ".git")
        // Asking outside a pool would start the global one.
        .threads(rayon::current_thread_index().map_or(0, |_| rayon::current_num_threads()))
        .build_parallel();
    let (sender, receiver) = mpsc::channel();
    walk.run(|| {
        Box::new(|entry| {
            let is_wanted = |it: &DirEntry| !is_folder(it) && (is_config(it.path()) || is_source(it.path()));
            if entry.as_ref().map_or(true, is_wanted) {
                _ = sender.send(entry);
            }
            WalkState::Continue
        })
    });
    receiver.into_iter()
}

/// Only a link costs a look at the disk.
fn is_folder(entry: &DirEntry) -> bool {
    entry.file_type().is_some_and(|kind| kind.is_dir() || (kind.is_symlink() && entry.path().is_dir()))
}

fn is_config(path: &Path) -> bool {
    let starts = ["package.json", "tsconfig", "jsconfig", ".oxlintrc.", "oxlint.config.", "eslint.config."];
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    starts.iter().any(|start| name.starts_with(start)) || name == ".gitignore" || crate::resolve::is_tool_config(&name)
}

/// The rules of a `.gitignore` that is not in UTF-8, which the search itself reads only in part.
fn undecoded_rules(path: &Path) -> Option<Gitignore> {
    let bytes = (path.ends_with(".gitignore") && path.is_file()).then(|| std::fs::read(path).ok())??;
    (bytes.contains(&0) || std::str::from_utf8(&bytes).is_err()).then_some(())?;
    let mut rules = GitignoreBuilder::new(path.parent()?);
    crate::decode::decode(bytes).ok()?.lines().for_each(|line| _ = rules.add_line(None, line));
    rules.build().ok()
}

/// The folder whose files can send input to `target`: its package, or the workspace around that.
pub fn surroundings<'p>(target: &'p Path, cwd: &'p Path) -> &'p Path {
    let is_package = |folder: &&Path| folder.join("package.json").is_file();
    if target.is_dir() && is_package(&target) {
        return target;
    }
    let within_cwd = target.ancestors().take_while(|folder| folder.starts_with(cwd));
    let around = within_cwd.filter(is_package).last().or_else(|| target.ancestors().find(is_package));
    match around {
        Some(folder) => folder,
        None if target.is_dir() => target,
        None if target.starts_with(cwd) => cwd,
        None => target,
    }
}

impl Selection {
    /// Applies `overlay`. A file that only it has is added, and one on disk that is ignored stays so.
    pub fn overlaid(mut self, overlay: Overlay) -> Self {
        for (path, content) in &overlay.0 {
            if content.is_none() {
                self.files.remove(path);
                self.wanted.remove(path);
            } else if !path.exists()
                && (language_of(path).is_some()
                    || (path.extension().is_none() && content.as_deref().is_some_and(has_node_shebang)))
            {
                self.files.insert(path.clone());
                self.wanted.insert(path.clone());
            }
        }
        Self { overlay, ..self }
    }

    /// Everything under `root`, which may be nothing.
    pub fn under(root: &Path, cwd: &Path) -> Self {
        let mut selection = Self::default();
        selection.walk(root, cwd);
        Self { wanted: selection.files.clone(), roots: [root.to_owned()].into(), ..selection }
    }

    pub(crate) fn root_of(&self, path: &Path) -> Option<&Path> {
        self.roots.iter().map(PathBuf::as_path).find(|root| path.starts_with(root))
    }

    pub(crate) fn files_in(&self, target: &Path) -> impl Iterator<Item = &PathBuf> {
        self.files.range(target.to_owned()..).take_while(move |file| file.starts_with(target))
    }

    fn walk(&mut self, root: &Path, cwd: &Path) {
        let mut files = Vec::new();
        for entry in entries_under(root) {
            self.configs
                .extend(entry.iter().map(|entry| entry.path()).filter(|path| is_config(path)).map(Path::to_owned));
            match entry {
                Ok(entry) if is_config(entry.path()) && language_of(entry.path()).is_none() => {}
                // A link that leads nowhere is kept, so that reading it names the cause.
                Ok(entry) if entry.path_is_symlink() => files.push(
                    real_path(entry.path()).ok().filter(|real| real.starts_with(root)).unwrap_or(entry.into_path()),
                ),
                Ok(entry) => files.push(entry.into_path()),
                Err(error) => {
                    let path =
                        if let ignore::Error::WithPath { path, .. } = &error { path.clone() } else { root.to_owned() };
                    let cause = error.io_error().map_or_else(|| error.to_string(), |cause| cause.kind().to_string());
                    self.problems.push(Problem {
                        name: display_path(&path, cwd),
                        path,
                        line: 1,
                        reason: format!("cannot be read: {cause}"),
                    });
                }
            }
        }
        for rules in self.configs.iter().filter(|path| path.starts_with(root)).filter_map(|path| undecoded_rules(path))
        {
            files.retain(|it| {
                !it.starts_with(rules.path()) || !rules.matched_path_or_any_parents(it, false).is_ignore()
            });
        }
        self.files.append(&mut files.into_iter().collect());
    }
}
