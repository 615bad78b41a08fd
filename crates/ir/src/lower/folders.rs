//! Code that loads the files of a folder, answered from the project's list of files.

use std::collections::BTreeSet;
use std::rc::Rc;

use oxc_ast::ast::*;
use oxc_span::GetSpan;
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::Lowerer;
use super::storage::Storage;
use super::variables::Variable;
use crate::paths::{Part, Paths, normalised};
use crate::{Arg, Atom, Constant, Exit, Function, FunctionKind, Key, Op, Param, Reg, atom};

/// A larger folder holds data, such as translations, and what is loaded from it stays unknown.
const MAX_FILES: usize = 200;
/// Fastify registers each file of the folder that these are given.
const PLUGIN_LOADERS: [&str; 2] = ["@fastify/autoload", "fastify-autoload"];
/// These give an object with the exports of each file under its name.
const FOLDER_LOADERS: [&str; 3] = ["require-dir", "require-all", "require-directory"];

/// The functions of glob libraries.
const GLOBS: [&str; 5] = ["glob", "globSync", "globby", "globbySync", "sync"];

fn stem(file: &str) -> &str {
    file.rsplit_once('.').filter(|(_, extension)| !extension.contains('/')).map_or(file, |(stem, _)| stem)
}

/// The ways in which a specifier can name a file.
fn spellings(file: &str) -> impl Iterator<Item = String> {
    let compiled = file.ends_with(".ts").then(|| format!("{}.js", stem(file)));
    [file, stem(file)].into_iter().chain(stem(file).strip_suffix("/index")).map(str::to_owned).chain(compiled)
}

/// The folder before the first hole, and a glob for the rest.
fn folder_and_glob<'p>(parts: &'p [Part<'_>]) -> Option<(&'p str, String)> {
    let [Part::Text(start), others @ ..] = parts else { return None };
    let (folder, name) = start.rsplit_once('/')?;
    let escaped = |text: &str| {
        text.chars().flat_map(|it| "*?[]{}!\\".contains(it).then_some('\\').into_iter().chain([it])).collect()
    };
    let mut glob: String = escaped(name);
    for part in others {
        match part {
            Part::Text(text) => glob += &escaped(text),
            Part::Hole(_) if glob.ends_with('*') => {}
            Part::Hole(_) => glob.push('*'),
        }
    }
    Some((folder, glob))
}

impl<'a> Lowerer<'a> {
    pub(super) fn paths(&self) -> Rc<Paths<'a>> {
        Rc::clone(self.paths.get_or_init(|| Rc::new(Paths::of(self.program, self.scoping))))
    }

    /// `None` if there are no files that are wanted, or too many.
    fn files_in(&self, folder: &str, is_wanted: impl Fn(&str) -> bool) -> Option<Vec<String>> {
        let mut files = (self.context.files_in?)(folder);
        files.retain(|file| is_wanted(file));
        (1..=MAX_FILES).contains(&files.len()).then_some(files)
    }

    /// The exports of the files that a computed specifier can name.
    pub(super) fn computed_import(&mut self, specifier: &'a Expression<'a>) -> Option<Reg> {
        self.context.files_in?;
        let (parts, span) = (self.paths().parts(specifier), specifier.span());
        let choices = match folder_and_glob(&parts) {
            Some((folder, glob)) => {
                let fits = |spelling: &String| fast_glob::glob_match(&glob, spelling);
                let files = self.files_in(folder, |file| spellings(file).any(|it| fits(&it)))?;
                files.iter().flat_map(|file| spellings(file)).filter(fits).map(|it| format!("{folder}/{it}")).collect()
            }
            None => self.searched_files()?,
        };
        let is_whole = parts.len() == 1 || folder_and_glob(&parts).is_some();
        let pieces = parts.iter().map(|part| match *part {
            Part::Text(ref text) if is_whole => self.string(text),
            Part::Hole(hole) if is_whole && self.can_repeat(hole, span) => self.expression(hole),
            _ => self.constant(Constant::AnyString),
        });
        let pieces = pieces.collect();
        let specifier = self.value(Op::Concat(pieces), span);
        Some(self.import_one_of(specifier, choices, span))
    }

    /// What an import of a path with no fixed start can load: the files that a glob in this file matches, or those in a
    /// folder that the function around it is given to walk.
    fn searched_files(&self) -> Option<Vec<String>> {
        let (paths, mut found) = (self.paths(), Vec::new());
        let around = self.enclosing.iter().chain([&self.code]).filter_map(|builder| builder.function.name);
        let around: Vec<_> =
            around.map(Atom::as_str).filter(|_| self.program.source_text.contains("readdir")).collect();
        for &(callee, argument) in &paths.arguments {
            let Some(path) =
                (GLOBS.contains(&callee) || around.contains(&callee)).then(|| paths.fixed(argument)).flatten()
            else {
                continue;
            };
            let pattern = if GLOBS.contains(&callee) { path } else { format!("{path}/**") };
            found.extend(self.matching(&pattern).into_iter().flatten());
        }
        (1..=MAX_FILES).contains(&found.len()).then_some(found)
    }

    /// Specifiers of the files that a glob matches. One that starts with a name starts from the working folder.
    fn matching(&self, pattern: &str) -> Option<Vec<String>> {
        let folder = &pattern[..pattern[..pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len())].rfind('/')?];
        let is_match = |file: &str| fast_glob::glob_match(&pattern[folder.len() + 1..], file);
        let mut folders = [folder.to_owned(), format!("/{folder}")].into_iter();
        folders.find_map(|folder| {
            Some(self.files_in(&folder, is_match)?.iter().map(|file| format!("{folder}/{file}")).collect())
        })
    }

    /// What a glob library finds, if the file goes on to load such paths.
    fn glob_listing(&mut self, pattern: &'a Expression<'a>) -> Option<Reg> {
        let paths = self.paths();
        let files = self.matching(&paths.fixed(pattern)?)?;
        let is_loaded = paths.computed_imports.iter().any(|&it| folder_and_glob(&paths.parts(it)).is_none());
        is_loaded.then(|| self.list_of_texts(files.iter().map(String::as_str), pattern.span()))
    }

    /// Whether it only reads a variable that the code at `here` can read.
    fn can_repeat(&self, expression: &Expression<'a>, here: Span) -> bool {
        match expression.get_inner_expression() {
            Expression::Identifier(name) => self.symbol_of(name).is_some_and(|symbol| {
                here.contains_inclusive(name.span)
                    || self.storage[symbol.index()] == Storage::Slot
                    || self.code.variables.contains_key(&Variable::Named(symbol))
            }),
            Expression::StaticMemberExpression(member) => self.can_repeat(&member.object, here),
            Expression::ComputedMemberExpression(member) => {
                self.can_repeat(&member.object, here) && self.can_repeat(&member.expression, here)
            }
            _ => false,
        }
    }

    fn import_one_of(&mut self, specifier: Reg, choices: Vec<String>, span: Span) -> Reg {
        let choices: Box<[Atom]> = choices.iter().map(|choice| Atom::new(choice)).collect();
        self.specifiers.extend(&choices);
        self.value(Op::ImportOneOf { specifier, choices }, span)
    }

    pub(super) fn import_file(&mut self, path: &str, span: Span) -> Reg {
        let specifier = self.specifier(path);
        self.value(Op::Import(specifier), span)
    }

    fn list_of_texts<'t>(&mut self, texts: impl IntoIterator<Item = &'t str>, span: Span) -> Reg {
        let items = texts.into_iter().map(|text| Arg::Value(self.string(text))).collect();
        self.value(Op::NewArray(items), span)
    }

    pub(super) fn arrow_giving(&mut self, span: Span, result: impl FnOnce(&mut Self) -> Reg) -> Reg {
        self.closure(Function { span, kind: FunctionKind::Arrow, ..Function::default() }, |this| {
            let value = result(this);
            this.code.exit(Exit::Return(value, span));
        })
    }

    /// The result of a call that lists or loads a folder, if that is known.
    pub(super) fn folder_call(&mut self, call: &'a CallExpression<'a>) -> Option<Reg> {
        self.context.files_in?;
        let argument = |index: usize| call.arguments.get(index).and_then(Argument::as_expression);
        let (first, receiver) = (argument(0)?, call.callee.as_member_expression().map(MemberExpression::object));
        match (receiver, call.callee_name()) {
            (_, Some("readdirSync")) if argument(1).is_none_or(Expression::is_string_literal) => self.listing(first),
            (_, Some("readdir")) if argument(1).is_none() => {
                self.listing(first).map(|names| self.value(Op::Resolved(names), call.span))
            }
            (Some(Expression::ImportMeta(_)), Some(name @ ("glob" | "globEager"))) => {
                self.glob(first, argument(1), name == "globEager", call.span)
            }
            (Some(holder), Some("context")) if holder.is_specific_id("require") => {
                self.context_module(first, argument(1), argument(2), call.span)
            }
            (_, Some("sync" | "globSync")) if argument(1).is_none() => self.glob_listing(first),
            _ if !self.mentions_loader => None,
            (Some(app), Some("register")) => self.register_plugins(app, first, argument(1)?, call.span),
            _ => self.load_folder(call),
        }
    }

    pub(super) fn mentions_loader(text: &str) -> bool {
        ["autoload", "require-"].iter().any(|word| text.contains(word))
    }

    /// Only for a folder that the file loads from, since the list has nothing but code.
    fn listing(&mut self, folder: &'a Expression<'a>) -> Option<Reg> {
        let paths = self.paths();
        let wanted = normalised(&paths.fixed(folder)?);
        let mut imports = paths.computed_imports.iter().map(|&specifier| paths.parts(specifier));
        let files = imports.find_map(|parts| {
            let (loaded, _) = folder_and_glob(&parts).filter(|(loaded, _)| normalised(loaded) == wanted)?;
            self.files_in(loaded, |_| true)
        })?;
        let names: BTreeSet<_> = files.iter().filter_map(|file| file.split('/').next()).collect();
        Some(self.list_of_texts(names, folder.span()))
    }

    /// Vite's `import.meta.glob`.
    fn glob(
        &mut self,
        patterns: &'a Expression<'a>,
        options: Option<&'a Expression<'a>>,
        is_eager: bool,
        span: Span,
    ) -> Option<Reg> {
        let paths = self.paths();
        let option = |name| paths.property(options?, name);
        let patterns: Vec<_> = match patterns {
            _ if option("query").or(option("as")).is_some() => return None,
            Expression::ArrayExpression(list) => {
                list.elements.iter().map(|it| paths.fixed(it.as_expression()?)).collect::<Option<_>>()?
            }
            one => vec![paths.fixed(one)?],
        };
        let is_excluded = |path: &str| {
            let mut excluded = patterns.iter().filter_map(|pattern| pattern.strip_prefix('!'));
            excluded.any(|pattern| fast_glob::glob_match(pattern, path))
        };
        let mut files = BTreeSet::new();
        for pattern in patterns.iter().filter(|pattern| !pattern.starts_with('!')) {
            files.extend(self.matching(pattern)?.into_iter().filter(|path| !is_excluded(path)));
        }
        let is_eager = is_eager || matches!(option("eager"), Some(Expression::BooleanLiteral(flag)) if flag.value);
        let export = option("import").and_then(|name| paths.fixed(name));
        let load = |this: &mut Self, file: &str| {
            let exports = this.import_file(file, span);
            match export.as_deref() {
                Some("default") => this.value(Op::DefaultOf(exports), span),
                Some(name) => this.get(exports, Atom::new(name), span),
                None => this.value(Op::NamespaceOf(exports), span),
            }
        };
        let table = self.value(Op::NewObject, span);
        for file in &files {
            self.with_temporaries(|this| {
                let later = |this: &mut Self| {
                    let loaded = load(this, file);
                    this.value(Op::Resolved(loaded), span)
                };
                let value = if is_eager { load(this, file) } else { this.arrow_giving(span, later) };
                this.define_field(table, Key::Named(Atom::new(file)), value, span);
            });
        }
        Some(table)
    }

    /// webpack's `require.context`.
    fn context_module(
        &mut self,
        folder: &'a Expression<'a>,
        is_deep: Option<&Expression<'a>>,
        filter: Option<&Expression<'a>>,
        span: Span,
    ) -> Option<Reg> {
        let folder = self.paths().fixed(folder)?;
        let is_deep = !matches!(is_deep, Some(Expression::BooleanLiteral(flag)) if !flag.value);
        // A pattern that only JavaScript understands is taken to match all.
        let filter = filter.and_then(|filter| match filter {
            Expression::RegExpLiteral(literal) => {
                let options = syntax::Config::new().unicode(false).utf8(false);
                let options = options.case_insensitive(literal.regex.flags.contains(RegExpFlags::I));
                Regex::builder().syntax(options).build(&literal.regex.pattern.text).ok()
            }
            _ => None,
        });
        let is_wanted = |file: &str| {
            (is_deep || !file.contains('/')) && filter.as_ref().is_none_or(|it| it.is_match(&format!("./{file}")))
        };
        let keys: Vec<_> = self.files_in(&folder, is_wanted)?.iter().map(|file| format!("./{file}")).collect();
        let load = self.arrow_giving(span, |this| {
            let key = this.code.register();
            this.code.function.params.push(Param { reg: key, name: None, span, imported_type: None });
            let start = this.string(&format!("{folder}/"));
            let specifier = this.value(Op::Concat([start, key].into()), span);
            this.import_one_of(specifier, keys.iter().map(|key| format!("{folder}/{key}")).collect(), span)
        });
        let list =
            self.arrow_giving(Span::empty(span.end), |this| this.list_of_texts(keys.iter().map(|it| &**it), span));
        self.define_field(load, Key::Named(atom!("keys")), list, span);
        Some(load)
    }

    fn register_plugins(
        &mut self,
        app: &'a Expression<'a>,
        loader: &'a Expression<'a>,
        options: &'a Expression<'a>,
        span: Span,
    ) -> Option<Reg> {
        let paths = self.paths();
        paths.module_of(loader).filter(|name| PLUGIN_LOADERS.contains(name))?;
        let folder = paths.fixed(paths.property(options, "dir")?)?;
        let mut files = self.files_in(&folder, |_| true)?;
        // A folder with an index has only that loaded, and hooks come before the routes that they are for.
        let indexed: BTreeSet<_> =
            files.iter().filter_map(|file| stem(file).strip_suffix("index")).map(str::to_owned).collect();
        let is_hook = |file: &str| stem(file).ends_with("hooks");
        files.retain(|file| {
            let (folder, name) = file.split_at(file.rfind('/').map_or(0, |at| at + 1));
            !indexed.contains(folder) || stem(name) == "index" || is_hook(name)
        });
        files.sort_by_key(|file| !is_hook(file));
        let object = self.expression(app);
        let given = self
            .optional_expression(paths.property(options, "options").filter(|it| span.contains_inclusive(it.span())));
        for file in files {
            self.with_temporaries(|this| {
                let plugin = this.import_file(&format!("{folder}/{file}"), span);
                let (key, args) = (Key::Named(atom!("register")), [plugin, given].map(Arg::Value).into());
                this.value(Op::Invoke { object, key, args }, span);
            });
        }
        Some(object)
    }

    fn load_folder(&mut self, call: &'a CallExpression<'a>) -> Option<Reg> {
        let paths = self.paths();
        paths.module_of(&call.callee).filter(|name| FOLDER_LOADERS.contains(name))?;
        let mut arguments = call.arguments.iter().filter_map(Argument::as_expression);
        let folder = arguments.find_map(|it| paths.fixed(paths.property(it, "dirname").unwrap_or(it)))?;
        // What becomes of the folders within depends on the loader and its options.
        let files = self.files_in(&folder, |_| true).filter(|all| all.iter().all(|file| !file.contains('/')))?;
        let table = self.value(Op::NewObject, call.span);
        for file in &files {
            self.with_temporaries(|this| {
                let exports = this.import_file(&format!("{folder}/{file}"), call.span);
                this.define_field(table, Key::Named(Atom::new(stem(file))), exports, call.span);
            });
        }
        Some(table)
    }
}
