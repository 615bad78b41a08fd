//! A loaded project, ready to be analysed a unit at a time.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use sinkline_domain::FileId;
use sinkline_interp::{Analysis, Program, Progress, Role, SourceModule};
use sinkline_project::{Problem, Project, Selection, SourceFile};

use crate::assemble::Results;
use crate::settings::Settings;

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
}

impl Workspace {
    pub fn load(cwd: &Path, selection: &Selection, settings: &Settings) -> Self {
        let Project { files, problems } =
            sinkline_project::load(cwd, selection, &|specifier| settings.realm.has_model(specifier));
        let (mut modules, mut paths, mut names, mut lasting_names, mut texts) =
            (vec![], vec![], vec![], vec![], vec![]);
        for SourceFile { path, name, lasting_name, text, code, links, is_users, is_entry_point } in files {
            let role = match (is_users, is_entry_point) {
                (false, _) => Role::Dependency,
                (true, true) => Role::Exposed,
                (true, false) => Role::Internal,
            };
            let links = links.into_iter().map(|(specifier, file)| (specifier, FileId(file as u32))).collect();
            modules.push(SourceModule { path: path.to_string_lossy().into_owned(), code, links, role });
            paths.push(path);
            names.push(name);
            lasting_names.push(lasting_name);
            texts.push(text);
        }
        let program = Program::new(modules, selection.is_inspected);
        Self { units: program.units(), program, paths, names, lasting_names, texts, problems }
    }

    pub fn find(&self, path: &Path) -> Option<FileId> {
        self.paths.binary_search_by(|known| known.as_path().cmp(path)).ok().map(|index| FileId(index as u32))
    }

    /// Changes whenever anything that the unit's analysis depends on does.
    pub fn digest(&self, unit: &[FileId]) -> u64 {
        let mut hasher = DefaultHasher::new();
        for &file in unit {
            let (index, module) = (file.0 as usize, self.program.module(file));
            (&self.paths[index], &self.lasting_names[index], &self.texts[index], module.role as u8).hash(&mut hasher);
            let targets = module.code.specifiers.iter().map(|specifier| module.links.get(specifier));
            targets.for_each(|target| target.map(|target| &self.paths[target.0 as usize]).hash(&mut hasher));
        }
        hasher.finish()
    }

    /// Analyses the units that have a wanted file.
    pub fn interpret(&self, wanted: &[bool], settings: &Settings, progress: &dyn Progress) -> Vec<Analysis> {
        let units: Vec<_> =
            self.units.iter().filter(|unit| unit.iter().any(|file| wanted[file.0 as usize])).cloned().collect();
        sinkline_interp::analyse(&self.program, &units, &settings.realm, settings.analysis, progress)
    }

    /// The findings that touch a wanted file.
    pub fn analyse(&self, wanted: &[bool], settings: &Settings, progress: &dyn Progress) -> Results {
        self.assemble(&self.interpret(wanted, settings, progress), wanted, &settings.rules)
    }
}
