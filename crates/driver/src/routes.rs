//! The request handlers of a project, and what the summary says about the parts of it that could not be seen.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use sinkline_contour::{Handler, Reason};
use sinkline_domain::{FileId, FunctionRef, Loc};

use sinkline_project::LineIndex;

use crate::summaries::Kept;
use crate::workspace::{Focus, Workspace};
use crate::{Request, ScanError, real_folder, threads};

const METHODS: [&str; 9] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS", "ALL", "USE"];
const MAX_NAMED_PACKAGES: usize = 3;

/// Each function with its routes, or else with the best reason to take it for a handler.
pub(crate) fn by_function(handlers: impl Iterator<Item = Handler>) -> BTreeMap<FunctionRef, Vec<Handler>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    handlers.for_each(|handler| all.entry(handler.function).or_default().push(handler));
    for entries in all.values_mut() {
        entries.sort_by_key(|it| (it.registration.is_none(), it.registration, it.reason));
        entries.dedup_by(|later, earlier| later.registration.is_none_or(|place| Some(place) == earlier.registration));
    }
    all
}

/// What `inspect --routes` lists, in the order of the files.
pub fn routes(request: &Request) -> Result<Value, ScanError> {
    threads::run(|| {
        let cwd = real_folder(&request.cwd)?;
        let selection = crate::scan::select(request, &cwd)?;
        let settings = crate::inspect::settings_for(request, &selection, &cwd)?;
        let workspace = Workspace::load(&cwd, &selection, &settings, Focus::On(&selection.wanted), Kept::default());
        let routes = workspace.routes(|file| selection.wanted.contains(&workspace.paths[file.0 as usize]));
        Ok(json!({ "version": 1, "routes": routes }))
    })
    .map_err(ScanError::new)?
}

impl Workspace {
    pub fn routes(&self, is_wanted: impl Fn(FileId) -> bool) -> Vec<Value> {
        let wanted = self.handlers.iter().filter(|(function, _)| is_wanted(function.file));
        let mut handlers: Vec<_> = wanted.flat_map(|(_, entries)| entries).collect();
        handlers.sort_by_key(|handler| self.program.place_of(handler.function));
        let in_file = handlers.chunk_by(|a, b| a.function.file == b.function.file).flat_map(|handlers| {
            let lines = LineIndex::new(&self.texts[handlers[0].function.file.0 as usize]);
            handlers.iter().map(|handler| self.describe(handler, &lines)).collect::<Vec<_>>()
        });
        in_file.collect()
    }

    fn describe(&self, handler: &Handler, lines: &LineIndex<'_>) -> Value {
        let function = self.program.function(handler.function);
        let (position, name) = (lines.position(function.span.start), function.name.map(|name| name.as_str()));
        let method = match (handler.method, handler.registration) {
            (Some(method), _) => Some(method.as_str()),
            // A decorator is named after its method, and so is an export that a framework looks for.
            (None, Some(Loc { file, start, .. })) => self.texts[file.0 as usize][start as usize..].split('(').next(),
            (None, None) => name.filter(|name| handler.reason == Reason::Registration && METHODS.contains(name)),
        };
        json!({
            "file": self.names[handler.function.file.0 as usize],
            "line": position.line,
            "column": position.column,
            "name": name,
            "method": method.and_then(|method| METHODS.iter().find(|known| known.eq_ignore_ascii_case(method))),
            "path": handler.path.map(|path| path.as_str()),
            "reason": match handler.reason {
                Reason::Registration => "registered",
                Reason::Route => "route",
                Reason::Middleware => "middleware",
                Reason::Types => "types",
                Reason::Use => "use",
            },
        })
    }
}

pub(crate) fn notes(
    frameworks: &BTreeSet<&str>,
    may_have_handlers: bool,
    absent_packages: &BTreeSet<String>,
) -> Vec<String> {
    let mut notes = Vec::new();
    if !may_have_handlers && !frameworks.is_empty() {
        notes.push(format!(
            "The project depends on {}, but no request handler was found, so no request was followed. The setting `sources` can declare one.",
            Vec::from_iter(frameworks.iter().copied()).join(" and ")
        ));
    }
    let named = Vec::from_iter(absent_packages.iter().take(MAX_NAMED_PACKAGES).map(String::as_str)).join(", ");
    notes.extend(match absent_packages.len() {
        0 => None,
        1 => Some(format!("The package {named} is not installed, so a flaw inside it goes unseen.")),
        count => {
            let more = if count > MAX_NAMED_PACKAGES {
                format!(" and {} more", count - MAX_NAMED_PACKAGES)
            } else {
                String::new()
            };
            Some(format!(
                "{count} imported packages are not installed ({named}{more}), so a flaw inside them goes unseen."
            ))
        }
    });
    notes
}
