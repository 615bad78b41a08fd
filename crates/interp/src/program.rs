//! The lowered modules of a project and the links between them.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{Atom, Function, FunctionId, Language, Module, Span};

use crate::concrete::Scripts;

/// Indexed by [`FileId`].
pub struct Program {
    pub modules: Vec<SourceModule>,
    /// Whether the modules have probes, and the analysis keeps a [`crate::Record`].
    pub is_inspected: bool,
    /// Whether each run notes the files that it [consults](crate::consulted_by).
    pub is_watched: bool,
    /// The code that `eval` and `Function` were given. It is numbered after the files.
    evaluated: boxcar::Vec<SourceModule>,
    evaluated_by_text: Mutex<FxHashMap<String, Option<FileId>>>,
    pub(crate) scripts: Scripts,
}

pub struct SourceModule {
    /// What a model of the file is keyed on.
    pub path: String,
    pub code: Arc<Module>,
    /// The specifiers that name a loaded file. The others name a model, or nothing.
    pub links: FxHashMap<Atom, FileId>,
    pub role: Role,
    /// The parts that a recorded execution never ran, if there is a record of the file.
    pub unexecuted: Option<Vec<Span>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The user's, and an entry point of its package: strangers call what it exports.
    Exposed,
    Internal,
    /// Read for its behaviour only.
    Dependency,
}

impl Program {
    pub fn new(modules: Vec<SourceModule>, is_inspected: bool) -> Self {
        Self {
            modules,
            is_inspected,
            is_watched: false,
            evaluated: boxcar::Vec::new(),
            evaluated_by_text: Mutex::default(),
            scripts: Scripts::default(),
        }
    }

    pub fn has_file(&self, file: FileId) -> bool {
        (file.0 as usize) < self.modules.len()
    }

    /// Notes that the running entry point depends on the file.
    #[inline]
    pub fn consult(&self, file: FileId) {
        if self.is_watched {
            crate::consulted::note(file);
        }
    }

    pub fn module(&self, file: FileId) -> &SourceModule {
        self.consult(file);
        self.modules.get(file.0 as usize).unwrap_or_else(|| &self.evaluated[file.0 as usize - self.modules.len()])
    }

    /// The function that `text` is an expression for, if it parses.
    pub fn evaluate(&self, text: String) -> Option<FunctionRef> {
        let mut known = self.evaluated_by_text.lock().unwrap_or_else(PoisonError::into_inner);
        let file = *known.entry(text).or_insert_with_key(|text| {
            let code =
                sinkline_ir::compile(text, Language::JavaScript, false).ok().filter(|code| code.functions.len() > 1)?;
            let module = SourceModule {
                path: String::new(),
                code: Arc::new(code),
                links: FxHashMap::default(),
                role: Role::Dependency,
                unexecuted: None,
            };
            Some(FileId((self.modules.len() + self.evaluated.push(module)) as u32))
        });
        file.map(|file| FunctionRef { file, id: FunctionId(1) })
    }

    pub fn evaluated_text(&self, file: FileId) -> Option<&str> {
        self.evaluated.get((file.0 as usize).checked_sub(self.modules.len())?)?.code.source.as_deref()
    }

    /// In the order of their numbers.
    pub fn evaluated_texts(&self) -> Vec<(FileId, String)> {
        let known = self.evaluated_by_text.lock().unwrap_or_else(PoisonError::into_inner);
        let mut texts: Vec<_> = known.iter().filter_map(|(text, &file)| Some((file?, text.clone()))).collect();
        texts.sort_unstable();
        texts
    }

    pub fn function(&self, function: FunctionRef) -> &Function {
        self.module(function.file).code.function(function.id)
    }

    pub fn place_of(&self, function: FunctionRef) -> Loc {
        Loc::new(function.file, self.function(function).span)
    }

    pub fn is_users(&self, loc: Loc) -> bool {
        self.modules.get(loc.file.0 as usize).is_some_and(|module| module.role != Role::Dependency)
    }

    /// Groups the files that imports connect. No group can affect another, so each is analysed alone.
    pub fn units(&self) -> Vec<Vec<FileId>> {
        let mut leaders: Vec<usize> = (0..self.modules.len()).collect();
        let leader = |leaders: &mut Vec<usize>, mut file: usize| {
            while leaders[file] != file {
                leaders[file] = leaders[leaders[file]];
                file = leaders[file];
            }
            file
        };
        for (file, module) in self.modules.iter().enumerate() {
            for target in module.links.values() {
                let (a, b) = (leader(&mut leaders, file), leader(&mut leaders, target.0 as usize));
                leaders[a.max(b)] = a.min(b);
            }
        }
        let mut units = vec![Vec::new(); self.modules.len()];
        for file in 0..self.modules.len() {
            units[leader(&mut leaders, file)].push(FileId(file as u32));
        }
        units.retain(|unit| !unit.is_empty());
        units
    }
}
