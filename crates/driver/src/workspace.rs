//! A loaded project, ready to be analysed a unit at a time.

use std::hash::Hash;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sinkline_domain::FileId;
use sinkline_interp::{Program, Role, SourceModule};
use sinkline_models::Needs;
use sinkline_project::{Libraries, Problem, Project, Selection, SourceFile};

use crate::settings::Settings;
use xxhash_rust::xxh3::Xxh3;

/// The lists are indexed by [`FileId`].
pub(crate) struct Workspace {
    pub program: Program,
    /// In ascending order.
    pub paths: Vec<PathBuf>,
    pub names: Vec<String>,
    pub lasting_names: Vec<String>,
    pub texts: Vec<String>,
    pub problems: Vec<Problem>,
    pub units: Vec<Vec<FileId>>,
    pub needs: Vec<Needs>,
}

impl Workspace {
    pub fn load(cwd: &Path, selection: &Selection, settings: &Settings) -> Self {
        let models = &settings.catalogue;
        let libraries =
            Libraries { has_model: &|specifier| models.has_model(specifier), watched: &models.watched_packages() };
        let Project { files, problems } = sinkline_project::load(cwd, selection, libraries);
        let needs = files
            .par_iter()
            .map(|file| models.needs_of(&file.path, &file.code, &file.packages, file.is_bundle()))
            .collect();
        let (mut modules, mut paths, mut names, mut lasting_names, mut texts) =
            (vec![], vec![], vec![], vec![], vec![]);
        for SourceFile { path, name, lasting_name, text, code, links, is_users, is_entry_point, .. } in files {
            let role = match (is_users, is_entry_point) {
                (false, _) => Role::Dependency,
                (true, true) => Role::Exposed,
                (true, false) => Role::Internal,
            };
            let links = links.into_iter().map(|(specifier, file)| (specifier, FileId(file as u32))).collect();
            let unexecuted =
                settings.coverage.as_ref().and_then(|coverage| coverage.unexecuted(&path.to_string_lossy(), &text));
            modules.push(SourceModule { path: path.to_string_lossy().into_owned(), code, links, role, unexecuted });
            paths.push(path);
            names.push(name);
            lasting_names.push(lasting_name);
            texts.push(text);
        }
        let program = Program::new(modules, selection.is_inspected);
        Self { units: program.units(), program, paths, names, lasting_names, texts, problems, needs }
    }

    pub fn find(&self, path: &Path) -> Option<FileId> {
        self.paths.binary_search_by(|known| known.as_path().cmp(path)).ok().map(|index| FileId(index as u32))
    }

    /// Changes whenever anything that the unit's analysis depends on does.
    pub fn digest(&self, unit: &[FileId]) -> u128 {
        let mut hasher = Xxh3::new();
        for &file in unit {
            let (index, module) = (file.0 as usize, self.program.module(file));
            (&self.paths[index], &self.lasting_names[index], &self.texts[index], module.role as u8).hash(&mut hasher);
            (&self.needs[index], &module.unexecuted).hash(&mut hasher);
            let targets = module.code.specifiers.iter().map(|specifier| module.links.get(specifier));
            targets.for_each(|target| target.map(|target| &self.paths[target.0 as usize]).hash(&mut hasher));
        }
        hasher.digest128()
    }

    /// In instructions.
    pub fn size_of(&self, unit: &[FileId]) -> u64 {
        unit.iter().map(|&file| self.program.module(file).code.size()).sum()
    }
}
