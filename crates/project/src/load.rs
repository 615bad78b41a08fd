//! Reads and links the product and whatever it imports outside installed packages, in parallel, and settles the roles.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sinkline_ir::Atom;

use crate::installed::{Installed, MAX_DEPENDENCY_DEPTH};
use crate::package::{Package, Packages};
use crate::pages::Pages;
use crate::read::{Draft, Failure, Reader};
use crate::resolve::Resolver;
use crate::roles::{Guess, Guesser};
use crate::templates::{Views, is_view};
use crate::{
    Libraries, Problem, Project, Role, RoleSettings, Selection, SourceFile, display_path, gaps, markup, runtime,
};

/// The strongest reason to read a file, which passes on to what it imports.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Test,
    Script,
    Product,
    /// An entry point of its own package leads to it.
    Exposed,
}

struct Candidate {
    path: PathBuf,
    guess: Guess,
    role: Role,
    reach: Option<Reach>,
    draft: Option<Result<Draft, Failure>>,
    /// As indices of candidates.
    links: Vec<(Atom, usize)>,
    is_entry_point: bool,
    is_started: bool,
}

struct Loader<'l> {
    reader: Reader<'l>,
    guesser: Guesser<'l>,
    /// The selected files come first.
    candidates: Vec<Candidate>,
    places: FxHashMap<PathBuf, usize>,
}

pub fn load<'l>(
    cwd: &'l Path,
    selection: &'l Selection,
    libraries: Libraries<'l>,
    roles: RoleSettings<'l>,
) -> Project<'l> {
    let guesser = Guesser::new(selection, roles);
    let packages = Packages::around(selection, |folder| guesser.is_fixture(folder));
    let is_own = |path: &&Path| guesser.by_path(path).is_none_or(|guess| guess.role() == Role::Product);
    let configs: Vec<_> = selection.configs.iter().map(PathBuf::as_path).filter(is_own).collect();
    let files: Vec<_> = selection.files.par_iter().map(PathBuf::as_path).filter(is_own).collect();
    let (views, files): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| is_view(path));
    let views = Views::read(&views, selection, &packages).with_components(&files);
    let (pages, mut loadable): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| markup::is_page(path));
    loadable.retain(|path| !Guesser::is_named_like_test(path));
    let pages = Pages::read(&pages, selection, |path| {
        let by_text =
            || guesser.by_text(path, &selection.overlay.read(path).unwrap_or_default(), packages.holding(path));
        guesser.by_path(path).unwrap_or_else(by_text).role() == Role::Product
    });
    let resolver = Resolver::new(selection, packages, &configs);
    let mut loader = Loader::new(Reader::new(cwd, selection, resolver, libraries, (loadable, pages, views)), guesser);
    loader.apply_aliases_in_code();
    let mut starts = loader.named_by_manifests();
    starts.extend(loader.product());
    loader.follow_imports(starts);
    loader.follow_imports(loader.wanted_tests());
    loader.finish(cwd)
}

impl Candidate {
    fn new(path: PathBuf, guess: Guess, draft: Option<Result<Draft, Failure>>) -> Self {
        let role = guess.role();
        Self { path, guess, role, reach: None, draft, links: Vec::new(), is_entry_point: false, is_started: false }
    }

    fn file(&self) -> Option<&SourceFile> {
        self.draft.as_ref()?.as_ref().ok().map(|draft| &draft.file)
    }

    /// Tells whether its imports are to be followed anew.
    fn admit(&mut self, reach: Reach) -> bool {
        if matches!(
            (self.guess, reach),
            (Guess::Test, Reach::Product | Reach::Exposed) | (Guess::Output, Reach::Exposed)
        ) {
            self.role = Role::Product;
        }
        let is_admitted = self.reach < Some(reach) && (self.role != Role::Test || reach == Reach::Test);
        self.reach = if is_admitted { Some(reach) } else { self.reach };
        is_admitted
    }
}

impl<'l> Loader<'l> {
    /// Guesses the role of each selected file, and lowers those that seem to be product.
    fn new(reader: Reader<'l>, guesser: Guesser<'l>) -> Self {
        let lower = |path: &Path, text| {
            let mut draft = reader.lower(path, text)?;
            guesser.mark_tooling(&mut draft.file);
            Ok(draft)
        };
        let examine = |path: &PathBuf| {
            let known = guesser.by_path(path);
            if let Some(guess) = known.filter(|guess| guess.role() != Role::Product) {
                return (guess, None);
            }
            // A view is read once something renders it.
            if is_view(path) {
                return (known.unwrap_or(Guess::Certain(Role::Product)), None);
            }
            let text = reader.text(path);
            let by_text =
                || guesser.by_text(path, text.as_deref().unwrap_or_default(), reader.resolver.packages.holding(path));
            let guess = known.unwrap_or_else(by_text);
            let draft = (guess.role() == Role::Product).then(|| text.and_then(|text| lower(path, text)));
            (guess, draft)
        };
        let candidate = |path: &PathBuf| {
            let kept = reader.selection.lowered.as_ref();
            let (guess, draft) = kept.map_or_else(|| examine(path), |kept| kept.get_or_examine(path, || examine(path)));
            Candidate::new(path.clone(), guess, draft)
        };
        let paths: Vec<_> = reader.selection.files.iter().collect();
        let candidates = paths.par_iter().with_max_len(8).map(|path| candidate(path)).collect();
        let places = paths.into_iter().cloned().zip(0..).collect();
        Self { reader, guesser, candidates, places }
    }

    /// Few projects declare aliases in their code, so the files that they can help are simply read again.
    fn apply_aliases_in_code(&mut self) {
        let Self { reader, guesser, candidates, .. } = self;
        if candidates.iter().filter_map(Candidate::file).filter(|file| reader.resolver.add_aliases_of(file)).count()
            == 0
        {
            return;
        }
        let has_gaps = |file: &SourceFile| !file.unresolved.missing.is_empty() || !file.unresolved.absent.is_empty();
        candidates.par_iter_mut().filter(|it| it.file().is_some_and(has_gaps)).for_each(|candidate| {
            let mut draft = reader.read(&candidate.path);
            draft.iter_mut().for_each(|draft| guesser.mark_tooling(&mut draft.file));
            candidate.draft = Some(draft);
        });
    }

    /// Marks the files that the manifests name, and gives those that the packages offer to their users.
    fn named_by_manifests(&mut self) -> Vec<(usize, Reach)> {
        let Self { reader, guesser, candidates, places } = self;
        let files = &reader.selection.files;
        let is_own = |package: &&Package| match guesser.of_package(&package.folder) {
            Role::Product => true,
            Role::Test => !package.is_private(),
            Role::Copied => false,
        };
        let mut starts = Vec::new();
        for package in reader.resolver.packages.all.iter().filter(is_own) {
            let (main, commands, started) =
                (package.main_files(files), package.commands(files), package.started(files));
            for path in main.iter().chain(&commands).chain(&started) {
                let candidate = &mut candidates[places[path]];
                candidate.role = if candidate.guess == Guess::Copy { Role::Product } else { candidate.role };
            }
            started.iter().for_each(|path| candidates[places[path]].is_started = true);
            let commands = commands.iter().map(|path| places[path]);
            starts.extend(commands.filter(|&it| candidates[it].role != Role::Copied).map(|it| (it, Reach::Product)));
            if package.is_private() {
                continue;
            }
            // A pattern such as `./*` is not meant to offer the tests and the copies that it happens to match.
            let is_meant = |path: &Path| {
                let Candidate { guess, .. } = candidates[places[path]];
                guess == Guess::Output || guess.role() == Role::Product
            };
            for path in package.matched_files(files, is_meant).iter().chain(&main) {
                let candidate = &mut candidates[places[path]];
                candidate.is_entry_point = true;
                starts.extend(
                    (candidate.guess != Guess::Certain(Role::Copied)).then_some((places[path], Reach::Exposed)),
                );
            }
        }
        starts
    }

    fn product(&self) -> impl Iterator<Item = (usize, Reach)> {
        let is_start = |it: &Candidate| it.role == Role::Product && !is_view(&it.path);
        self.candidates.iter().enumerate().filter(move |(_, it)| is_start(it)).map(|(place, candidate)| {
            let is_script =
                !candidate.is_started && candidate.file().is_some_and(|file| file.is_script || file.is_aside);
            (place, if is_script { Reach::Script } else { Reach::Product })
        })
    }

    fn wanted_tests(&self) -> Vec<(usize, Reach)> {
        let is_wanted = |it: &Candidate| it.role == Role::Test && self.guesser.is_asked_for(&it.path);
        self.candidates.par_iter().positions(is_wanted).map(|place| (place, Reach::Test)).collect()
    }

    fn follow_imports(&mut self, mut wave: Vec<(usize, Reach)>) {
        while !wave.is_empty() {
            wave.retain(|&(place, reach)| self.candidates[place].admit(reach));
            let mut unread: Vec<_> =
                wave.iter().map(|&(place, _)| place).filter(|&it| self.candidates[it].draft.is_none()).collect();
            unread.sort_unstable();
            unread.dedup();
            let read = |place: usize| (place, self.reader.read(&self.candidates[place].path));
            for (place, draft) in unread.into_par_iter().with_max_len(8).map(read).collect::<Vec<_>>() {
                self.candidates[place].draft = Some(draft);
            }
            wave.iter().for_each(|&(place, _)| self.link(place));
            wave = wave.into_iter().flat_map(|(place, reach)| self.imports_of(place, reach)).collect();
        }
    }

    fn link(&mut self, place: usize) {
        let Some(Ok(draft)) = &mut self.candidates[place].draft else { return };
        for (specifier, path) in std::mem::take(&mut draft.imports) {
            let target = *self.places.entry(path).or_insert_with_key(|path| {
                self.candidates.push(Candidate::new(path.clone(), Guess::Certain(Role::Copied), None));
                self.candidates.len() - 1
            });
            self.candidates[place].links.push((specifier, target));
        }
    }

    fn imports_of(&self, place: usize, reach: Reach) -> impl Iterator<Item = (usize, Reach)> {
        let package_of = |place: usize| self.reader.resolver.packages.place_of(&self.candidates[place].path);
        self.candidates[place].links.iter().map(move |&(_, target)| {
            let leaves_package = reach == Reach::Exposed && package_of(target) != package_of(place);
            (target, if leaves_package { Reach::Product } else { reach })
        })
    }

    fn finish(self, cwd: &Path) -> Project<'l> {
        let Self { reader, candidates, .. } = self;
        let selected = &candidates[..reader.selection.files.len()];
        let roles = selected.iter().map(|candidate| (candidate.path.clone(), candidate.role)).collect();
        let failures = selected.iter().flat_map(|candidate| {
            let failures = match &candidate.draft {
                Some(Ok(draft)) => &draft.failures[..],
                Some(Err(failure)) => std::slice::from_ref(failure),
                None => &[],
            };
            failures.iter().map(|(line, reason)| (candidate.path.clone(), *line, reason.clone()))
        });
        let manifests = reader.resolver.packages.faults.iter().filter(|(path, ..)| path.starts_with(cwd)).cloned();
        let faults = failures.chain(manifests).chain(reader.resolver.faults());
        let problems =
            faults.map(|(path, line, reason)| Problem { name: display_path(&path, cwd), path, line, reason });
        let mut problems: Vec<_> = reader.selection.problems.iter().cloned().chain(problems).collect();

        let mut loaded: Vec<_> = candidates.into_iter().enumerate().filter(|(_, it)| it.file().is_some()).collect();
        loaded.sort_by(|(_, a), (_, b)| a.path.cmp(&b.path));
        let numbered: FxHashMap<_, _> =
            loaded.iter().enumerate().map(|(index, (place, it))| (*place, (index, it.role))).collect();
        let mut files: Vec<_> =
            loaded.into_iter().filter_map(|(_, candidate)| candidate.into_file(&numbered)).collect();
        problems.extend(gaps::missing_imports(&files, reader.selection));
        let frameworks = runtime::mark_servers(&mut files, &reader.resolver.packages);
        let absent_packages = gaps::absent_packages(&files);
        Project {
            local_count: files.len(),
            files,
            roles,
            problems,
            frameworks,
            absent_packages,
            installed: Installed::new(reader),
        }
    }
}

impl Candidate {
    /// `numbered` has the index in the project and the role of each candidate that was loaded.
    fn into_file(self, numbered: &FxHashMap<usize, (usize, Role)>) -> Option<SourceFile> {
        let Self { role, reach, draft, links, is_entry_point, is_started, .. } = self;
        let mut file = draft?.ok()?.file;
        let link = |(specifier, target)| {
            let &(index, its_role) = numbered.get(&target)?;
            (its_role != Role::Test || role == Role::Test).then_some((specifier, index))
        };
        file.links = links.into_iter().filter_map(link).collect();
        (file.role, file.is_users) = (role, role != Role::Copied);
        (file.is_entry_point, file.is_started) = (is_entry_point && role == Role::Product, is_started);
        file.is_script &= !file.is_entry_point && !is_started;
        file.is_aside &= !file.is_entry_point;
        // What a test imports is read no further, lest it add links to the dependencies of the product.
        file.lower_depth(if reach == Some(Reach::Test) { MAX_DEPENDENCY_DEPTH - 1 } else { 0 });
        Some(file)
    }
}
