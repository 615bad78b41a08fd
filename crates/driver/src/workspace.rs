//! A loaded project, ready to be analysed a unit at a time.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sinkline_domain::FileId;
use sinkline_interp::{Analysis, Needs, Program, Progress, Role, SourceModule};
use sinkline_project::{Libraries, Problem, Project, Selection, SourceFile};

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
    needs: Vec<Needs>,
}

impl Workspace {
    pub fn load(cwd: &Path, selection: &Selection, settings: &Settings) -> Self {
        let realm = &settings.realm;
        let libraries =
            Libraries { has_model: &|specifier| realm.has_model(specifier), watched: &realm.watched_packages() };
        let Project { files, problems } = sinkline_project::load(cwd, selection, libraries);
        let needs = files
            .par_iter()
            .map(|file| realm.needs_of(&file.path, &file.code, &file.packages, file.is_bundle()))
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
            modules.push(SourceModule { path: path.to_string_lossy().into_owned(), code, links, role });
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
    pub fn digest(&self, unit: &[FileId]) -> u64 {
        let mut hasher = DefaultHasher::new();
        for &file in unit {
            let (index, module) = (file.0 as usize, self.program.module(file));
            (&self.paths[index], &self.lasting_names[index], &self.texts[index], module.role as u8).hash(&mut hasher);
            self.needs[index].hash(&mut hasher);
            let targets = module.code.specifiers.iter().map(|specifier| module.links.get(specifier));
            targets.for_each(|target| target.map(|target| &self.paths[target.0 as usize]).hash(&mut hasher));
        }
        hasher.finish()
    }

    /// Analyses the units that have a wanted file.
    pub fn interpret(&self, wanted: &[bool], settings: &Settings, progress: &dyn Progress) -> Vec<Analysis> {
        // Each unit gets just the models that it uses, so that unrelated files cannot change its outcome.
        let mut groups = BTreeMap::<Needs, Vec<Vec<FileId>>>::new();
        for unit in self.units.iter().filter(|unit| unit.iter().any(|file| wanted[file.0 as usize])) {
            let needs = unit.iter().map(|file| &self.needs[file.0 as usize]).collect();
            groups.entry(needs).or_default().push(unit.clone());
        }
        let analyse_group = |(needs, units): (&Needs, &Vec<Vec<FileId>>)| {
            let extended = settings.realm.extended(needs);
            let realm = extended.as_ref().unwrap_or(&settings.realm);
            let analyses = sinkline_interp::analyse(&self.program, units, realm, settings.analysis, progress);
            units.iter().map(|unit| unit[0]).zip(analyses).collect::<Vec<_>>()
        };
        let mut analyses: Vec<_> = groups.par_iter().flat_map_iter(analyse_group).collect();
        analyses.sort_by_key(|&(first_file, _)| first_file);
        analyses.into_iter().map(|(_, analysis)| analysis).collect()
    }

    /// The findings that touch a wanted file.
    pub fn analyse(&self, wanted: &[bool], settings: &Settings, progress: &dyn Progress) -> Results {
        self.assemble(&self.interpret(wanted, settings, progress), wanted, &settings.rules)
    }
}
