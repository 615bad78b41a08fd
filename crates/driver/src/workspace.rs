//! A loaded project, ready to be analysed a unit at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sinkline_contour::Handler;
use sinkline_domain::{FileId, FunctionRef};
use sinkline_interp::{Program, Role, SourceModule};
use sinkline_ir::{Digester, digest_of};
use sinkline_models::Needs;
use sinkline_project::{
    Libraries, Problem, ProgramKind, Project, Role as FileRole, RoleSettings, Selection, SourceFile,
};
use xxhash_rust::xxh3::xxh3_128;

use crate::routes;
use crate::settings::Settings;
use crate::summaries::Kept;
use crate::unit::{Digests, Unit};

/// The files whose programs are surveyed. All files are loaded in any case, since it takes all to tell the programs.
#[derive(Clone, Copy)]
pub(crate) enum Focus<'f> {
    All,
    On(&'f BTreeSet<PathBuf>),
}

impl Focus<'_> {
    fn is_on(self, path: &Path) -> bool {
        match self {
            Self::All => true,
            Self::On(paths) => paths.contains(path),
        }
    }
}

/// The lists are indexed by [`FileId`].
pub(crate) struct Workspace {
    pub program: Program,
    /// The local files in ascending order, and then those of installed packages.
    pub paths: Vec<PathBuf>,
    pub local_count: usize,
    /// Of the selected files, read or not.
    pub roles: FxHashMap<PathBuf, FileRole>,
    pub names: Vec<String>,
    pub lasting_names: Vec<String>,
    pub texts: Vec<String>,
    pub problems: Vec<Problem>,
    pub units: Vec<Unit>,
    pub needs: Vec<Needs>,
    pub handlers: BTreeMap<FunctionRef, Vec<Handler>>,
    /// For the summary.
    pub notes: Vec<String>,
    is_test: Vec<bool>,
    digests: Vec<OnceLock<u128>>,
}

impl Workspace {
    pub fn load(cwd: &Path, selection: &Selection, settings: &Settings, focus: Focus<'_>, kept: Kept<'_>) -> Self {
        let models = &settings.catalogue;
        let libraries =
            Libraries { has_model: &|specifier| models.has_model(specifier), watched: &models.watched_packages() };
        let roles = RoleSettings { reads_tests: settings.reads_tests, declared: &|path| settings.roles.of(path) };
        let mut project = sinkline_project::load(cwd, selection, libraries, roles);
        let mut units = Unit::all_of(&project);
        let is_focal: Vec<_> = project.files.iter().map(|file| focus.is_on(&file.path)).collect();
        let focal = units.iter_mut().filter(|unit| unit.files.iter().any(|file| is_focal[file.0 as usize])).collect();
        let is_watched = kept.memory.is_some() || kept.cache.is_some();
        let needs = crate::survey::prepare(&mut project, focal, settings, kept, selection.is_inspected);
        let may_have_handlers = units.iter().any(|it| it.survey.as_ref().is_none_or(|it| !it.handlers.list.is_empty()));
        let notes = routes::notes(&project.frameworks, may_have_handlers, &project.absent_packages);
        let handlers = units.iter().flat_map(|unit| &unit.survey).flat_map(|survey| &survey.handlers.list);
        let handlers = routes::by_function(handlers.copied());
        let Project { files, local_count, roles, problems, .. } = project;
        let is_test = files.iter().map(|file| file.role == FileRole::Test).collect();
        let digests = files.iter().map(|_| OnceLock::new()).collect();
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
        let mut program = Program::new(modules, selection.is_inspected);
        program.is_watched = is_watched;
        Self {
            program,
            paths,
            local_count,
            roles,
            names,
            lasting_names,
            texts,
            problems,
            units,
            needs,
            handlers,
            notes,
            is_test,
            digests,
        }
    }

    /// Finds no file of an installed package.
    pub fn find(&self, path: &Path) -> Option<FileId> {
        let local = &self.paths[..self.local_count];
        local.binary_search_by(|known| known.as_path().cmp(path)).ok().map(|index| FileId(index as u32))
    }

    /// Whether what the unit finds in one of its files counts. A test says nothing about the product that it runs.
    pub fn speaks_for(&self, unit: &Unit, file: FileId) -> bool {
        unit.kind != ProgramKind::Test || self.is_test[file.0 as usize]
    }

    pub fn digests<'u>(&self, unit: &'u Unit) -> &'u Digests {
        unit.digests.get_or_init(|| {
            let parts: Vec<_> = unit.files.par_iter().map(|&file| self.digest_of_part(unit, file)).collect();
            let rest = self.digest_of_rest(unit);
            Digests { whole: digest_of((rest, &parts)), frame: digest_of((rest, &unit.files)), parts }
        })
    }

    fn digest_of_rest(&self, unit: &Unit) -> u128 {
        let mut hasher = Digester::default();
        (unit.kind, unit.plan().map(|plan| Vec::from_iter(plan.columns.iter().map(|it| it.as_str()))))
            .hash(&mut hasher);
        for &file in &unit.files {
            let module = self.program.module(file);
            (&module.path, module.role as u8, module.code.is_esm, unit.owns(file), &module.unexecuted)
                .hash(&mut hasher);
            (&self.needs[file.0 as usize], unit.runs(file)).hash(&mut hasher);
        }
        hasher.digest()
    }

    fn digest_of_part(&self, unit: &Unit, file: FileId) -> Option<u128> {
        let (mut hasher, path_of) = (Digester::default(), |file| self.program.module(file).path.as_str());
        unit.runs(file).then(|| self.digest_of_file(file))?.hash(&mut hasher);
        if let Some(survey) = &unit.survey {
            survey.handlers.hash_file(file, &mut hasher);
            survey.plan.iter().for_each(|plan| plan.hash_file(file, path_of, &mut hasher));
        }
        Some(hasher.digest())
    }

    /// The first of the unit's own files, by which it is known from one load to the next.
    pub fn name_of(&self, unit: &Unit) -> &PathBuf {
        &self.paths[unit.own[0].0 as usize]
    }

    fn digest_of_file(&self, file: FileId) -> u128 {
        let (index, module) = (file.0 as usize, self.program.module(file));
        *self.digests[index].get_or_init(|| {
            let mut hasher = Digester::default();
            let text = xxh3_128(self.texts[index].as_bytes());
            (&self.lasting_names[index], text, self.is_test[index], module.code.size()).hash(&mut hasher);
            let targets = module.code.specifiers.iter().map(|specifier| module.links.get(specifier));
            targets.for_each(|target| target.map(|target| &self.paths[target.0 as usize]).hash(&mut hasher));
            hasher.digest()
        })
    }

    /// In instructions.
    pub fn size_of(&self, unit: &Unit) -> u64 {
        unit.files.iter().map(|&file| self.program.module(file).code.size()).sum()
    }
}
