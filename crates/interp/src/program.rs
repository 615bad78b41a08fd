//! The lowered modules of a project and the links between them.

use rustc_hash::FxHashMap;
use sinkline_domain::{FileId, FunctionRef, Loc};
use sinkline_ir::{Atom, Function, Module};

/// Indexed by [`FileId`].
pub struct Program {
    pub modules: Vec<SourceModule>,
}

pub struct SourceModule {
    /// What a model of the file is keyed on.
    pub path: String,
    pub code: Module,
    /// The specifiers that name a loaded file. The others name a model, or nothing.
    pub links: FxHashMap<Atom, FileId>,
    pub role: Role,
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
    pub fn module(&self, file: FileId) -> &SourceModule {
        &self.modules[file.0 as usize]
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
