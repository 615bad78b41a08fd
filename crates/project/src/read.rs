//! Lowers one file and resolves its imports.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sinkline_ir::{Atom, Context, Language, Module};

use crate::discover::language_of;
use crate::gaps::Unresolved;
use crate::lowered::Lowered;
use crate::package::package_name;
use crate::pages::Pages;
use crate::resolve::{Importer, Resolution, Resolver};
use crate::runtime::{Runtime, Side};
use crate::templates::{self, Translation, Views};
use crate::versions::Versions;
use crate::{LineIndex, Role, Selection, SourceFile, display_path, markup};

/// What the models of libraries ask of loading.
#[derive(Clone, Copy)]
pub struct Libraries<'l> {
    /// Modules for which this holds are not read.
    pub has_model: &'l (dyn Fn(&str) -> bool + Sync),
    /// The packages whose presence or version matters.
    pub watched: &'l [&'l str],
}

/// A line, and what is wrong there.
pub(crate) type Failure = (u32, String);

/// A file that is not linked yet, and counts as a dependency until it is given a role.
#[derive(Clone)]
pub(crate) struct Draft {
    pub file: SourceFile,
    /// Those that do not lead into another installed package.
    pub imports: Vec<(Atom, PathBuf)>,
    /// The script blocks that were left out.
    pub failures: Vec<Failure>,
}

pub(crate) struct Reader<'r> {
    cwd: &'r Path,
    pub selection: &'r Selection,
    pub resolver: Resolver<'r>,
    libraries: Libraries<'r>,
    versions: Versions,
    pages: Pages,
    views: Views<'r>,
    /// The files that computed imports can find, in ascending order. No test is among them.
    loadable: Vec<&'r Path>,
}

/// The folder of the installed package that holds `path`.
pub(crate) fn dependency_of(path: &Path) -> Option<&Path> {
    let is_container = |folder: &Path| folder.file_name().is_some_and(|name| name == "node_modules");
    let is_scope = |folder: &Path| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"));
    path.to_string_lossy().contains("node_modules").then_some(path)?.ancestors().find(|folder| {
        let parent = folder.parent().and_then(|parent| if is_scope(parent) { parent.parent() } else { Some(parent) });
        !is_scope(folder) && parent.is_some_and(is_container)
    })
}

pub(crate) fn module_language(path: &Path) -> Option<Language> {
    match path.extension() {
        None => Some(Language::JavaScript),
        Some(extension) if extension.eq_ignore_ascii_case("json") => Some(Language::Json),
        Some(_) => language_of(path),
    }
}

impl<'r> Reader<'r> {
    pub fn new(
        cwd: &'r Path,
        selection: &'r Selection,
        resolver: Resolver<'r>,
        libraries: Libraries<'r>,
        (loadable, pages, views): (Vec<&'r Path>, Pages, Views<'r>),
    ) -> Self {
        Self { cwd, selection, resolver, libraries, versions: Versions::default(), pages, views, loadable }
    }

    pub fn text(&self, path: &Path) -> Result<String, Failure> {
        module_language(path).ok_or_else(|| (1, "is not JavaScript".to_owned()))?;
        self.selection.overlay.read(path).map_err(|reason| (1, reason))
    }

    pub fn read(&self, path: &Path) -> Result<Draft, Failure> {
        self.lower(path, self.text(path)?)
    }

    pub fn lower(&self, path: &Path, text: String) -> Result<Draft, Failure> {
        let (code, runtime, failures) = self.module_of(path, &text)?;
        let is_for_browser = runtime.side == Some(Side::Browser);
        let from = Importer { path, is_esm: code.is_esm, is_amd: code.is_amd, is_for_browser };
        let (mut targets, mut unresolved) = (Vec::new(), Unresolved::default());
        for &specifier in &code.specifiers {
            match self.resolve(from, specifier.as_str()) {
                Resolution::File(target) => targets.push((specifier, target)),
                Resolution::Missing(expected) => unresolved.missing.push((specifier, expected)),
                Resolution::Absent => unresolved.absent.push(specifier),
                Resolution::NoCode => {}
            }
        }
        let home = dependency_of(path);
        let (installed_imports, imports) = targets.into_iter().partition(|(_, target)| {
            dependency_of(target).is_some_and(|other| Some(other) != home && !self.resolver.is_selected(target))
        });
        let (name, package) = (display_path(path, self.cwd), self.resolver.packages.holding(path));
        let file = SourceFile {
            path: path.to_owned(),
            lasting_name: package.map_or_else(|| name.clone(), |package| package.lasting_name(path)),
            name,
            packages: self.versions.used_by(
                path,
                package,
                &code.specifiers,
                self.libraries.watched,
                &self.selection.overlay,
            ),
            runtime,
            unresolved,
            is_near_server: false,
            is_bundle: crate::project::is_bundle(&text),
            text,
            code,
            links: Vec::new(),
            unread: Vec::new(),
            role: Role::Copied,
            is_users: false,
            is_entry_point: false,
            is_script: false,
            is_aside: false,
            is_started: false,
            package: self.resolver.packages.place_of(path),
            installed_imports,
            depth: u32::MAX,
        };
        Ok(Draft { file, imports, failures })
    }

    /// The package that a relative specifier names a vendored copy of, if a model can stand in for that.
    fn copied_library(&self, specifier: &str) -> Option<Atom> {
        let (folders, file) = specifier.rsplit_once('/').filter(|_| specifier.starts_with('.'))?;
        let is_vendored = folders.split('/').any(|folder| matches!(folder, "vendor" | "vendors"));
        // As in `jquery-3.7.1.min.js`. Any other suffix names a plugin.
        let is_release =
            |part: &str| matches!(part, "min" | "slim" | "js" | "mjs" | "ts") || part.parse::<u32>().is_ok();
        let mut parts = file.split(['.', '-']);
        let name =
            parts.next().filter(|name| is_vendored && parts.all(is_release) && (self.libraries.has_model)(name))?;
        (!self.resolver.is_built_in(name)).then(|| Atom::new(name))
    }

    fn module_of(&self, path: &Path, text: &str) -> Result<Lowered, Failure> {
        let (files_in, scripts) = (|folder: &str| self.files_in(path, folder), self.pages.scripts_of(path));
        let view = |name: &str| self.views.specifier(path, name, &self.resolver.packages);
        let context = Context {
            probes: self.selection.is_inspected,
            shares_globals: self.pages.shares_globals(path),
            files_in: self.resolver.is_selected(path).then_some(&files_in),
            scripts: &scripts,
            is_template: false,
            view: self.views.can_be_named().then_some(&view),
        };
        let lower = |context: Context<'_>| {
            let (mut code, failures) = Self::compile(path, text, context)?;
            for specifier in code.specifiers.clone() {
                self.copied_library(specifier.as_str()).into_iter().for_each(|name| code.redirect(specifier, name));
            }
            let runtime = Runtime::of(path, &code);
            Ok((Arc::new(code), runtime, failures))
        };
        match &self.selection.lowered {
            Some(kept) => kept.get_or_lower((path, text), context, lower),
            None => lower(context),
        }
    }

    /// A script block that does not parse is left out, and is named beside the module.
    fn compile(path: &Path, text: &str, context: Context<'_>) -> Result<(Module, Vec<Failure>), Failure> {
        // `place` leads from an offset in `source` to one in the file.
        let compile_in =
            |context, source: &str, language, place: &dyn Fn(u32) -> u32| match catch_unwind(AssertUnwindSafe(|| {
                sinkline_ir::compile_with(source, language, context)
            })) {
                Ok(outcome) => outcome.map_err(|error| {
                    let line = LineIndex::new(text).position(place(error.offset)).line;
                    (line, format!("cannot be parsed: {}", error.message))
                }),
                Err(panic) => Err((1, format!("hit an internal error: {}", sinkline_ir::panic_message(&*panic)))),
            };
        let compile =
            |source: &str, start: usize, language| compile_in(context, source, language, &|at| start as u32 + at);
        let compile_template = |template: Translation<'_>| {
            let context = Context { is_template: true, ..context };
            let mut code = compile_in(context, &template.code, template.language, &|at| template.origin(at))?;
            template.relocate(&mut code);
            Ok::<_, Failure>(code)
        };
        if let Some(view) = templates::translate_view(text, path) {
            return Ok((compile_template(view)?, Vec::new()));
        }
        if !markup::is_markup(path) {
            let language = module_language(path).unwrap_or(Language::JavaScript);
            let linked = templates::link_script(text, path, language, context).and_then(|it| compile_template(it).ok());
            return Ok((linked.map_or_else(|| compile(text, 0, language), Ok)?, Vec::new()));
        }
        let (mut blocks, mut failures) = (markup::scripts_in(text, path), Vec::new());
        let template_failure = match templates::translate_component(text, path, &blocks, context).map(compile_template)
        {
            Some(Ok(code)) => return Ok((code, failures)),
            outcome => outcome.and_then(Result::err),
        };
        let together =
            |blocks: &[markup::Script]| compile(&markup::code_of(text, blocks), 0, markup::language_of(blocks));
        let code = together(&blocks).or_else(|_| {
            blocks.retain(|block| {
                let failure = compile(&text[block.code.clone()], block.code.start, block.language).err();
                failure.map(|(line, reason)| failures.push((line, format!("has a script that {reason}")))).is_none()
            });
            together(&blocks)
        })?;
        if let Some((line, reason)) = template_failure.filter(|_| failures.is_empty()) {
            failures.push((line, format!("has a template that {reason}")));
        }
        Ok((code, failures))
    }

    /// The paths from the folder that a specifier names. The top of a package holds its tools, not what it loads.
    fn files_in(&self, from: &Path, specifier: &str) -> Vec<String> {
        let packages = &self.resolver.packages;
        let under = |folder: PathBuf| {
            let is_top = packages.holding(&folder.join("index")).is_some_and(|package| package.folder == folder);
            let following = &self.loadable[self.loadable.partition_point(|file| **file < folder)..];
            let inside = following.iter().take_while(|file| file.starts_with(&folder)).filter(|&&file| file != from);
            inside
                .map(|file| display_path(file, &folder))
                .filter(|file| !is_top || file.contains('/'))
                .collect::<Vec<_>>()
        };
        self.resolver
            .folders(from, specifier)
            .into_iter()
            .map(under)
            .find(|files| !files.is_empty())
            .unwrap_or_default()
    }

    fn resolve(&self, from: Importer<'_>, specifier: &str) -> Resolution {
        if let Some(view) = templates::view_at(from.path, specifier) {
            return Resolution::File(view);
        }
        // A library that imports itself by name is under scan, so its code counts rather than its model.
        let is_itself = || {
            let package = self.resolver.packages.holding(from.path);
            package.is_some_and(|it| it.manifest["name"] == package_name(specifier))
                && self.resolver.is_selected(from.path)
        };
        if (self.libraries.has_model)(specifier) && !is_itself() {
            Resolution::NoCode
        } else {
            match self.resolver.resolve(from, specifier) {
                Resolution::File(path) if templates::is_view(&path) || markup::is_page(&path) => Resolution::NoCode,
                resolution => resolution,
            }
        }
    }
}
