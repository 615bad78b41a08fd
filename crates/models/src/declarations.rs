//! The built-in models, with the user's own sources, sinks and sanitizers merged into them.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{Model, ModelError};

macro_rules! model_files {
    ($($name:literal)*) => { &[$(include_str!(concat!("../models/", $name, ".json"))),*] };
}

/// Node's own modules, which are always installed.
const CORE: &str = include_str!("../models/node.json");
const ON_DEMAND: &[&str] = model_files!(
    "web" "browser" "transfers" "jquery" "react" "vue" "angular" "bundlers"
    "express" "koa" "fastify" "hono" "hapi" "nest" "h3" "elysia" "connect" "sails" "strapi" "uploads" "sockets"
    "next" "nuxt" "sveltekit" "astro" "remix" "tanstack"
    "rpc" "graphql" "mcp" "electron"
    "bun" "deno" "workers" "lambda" "functions" "actions"
    "rows" "sql" "knex" "kysely" "drizzle" "sequelize" "objection" "prisma" "redbean" "typeorm" "mongodb" "caches"
    "clients" "headless" "system" "archives" "parsers" "evaluators" "templates" "markdown" "lodash" "utilities"
    "sanitizers" "schemas" "valibot" "typebox" "express-validator"
);
const ALL_KINDS: [&str; 12] =
    ["command", "code", "path", "sql", "nosql", "xss", "ssrf", "redirect", "regex", "dispatch", "pollution", "custom"];
/// Types that many unrelated values have, so a declaration about one of those must not change them.
const SHARED_TYPES: [&str; 2] = ["Trusted", "Failure"];

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Declarations {
    sources: Vec<Source>,
    sinks: Vec<Sink>,
    sanitizers: Vec<Sanitizer>,
}

/// A value by where it comes from: `member` is a path such as `connect().query`, from a module or a global.
#[derive(Clone, Deserialize)]
struct Target {
    module: Option<String>,
    #[serde(default)]
    member: String,
}

#[derive(Clone, Deserialize)]
struct Source {
    #[serde(flatten)]
    target: Target,
    class: Option<String>,
    /// Makes it the parameter of the member's callbacks that is untrusted.
    parameter: Option<usize>,
}

#[derive(Clone, Deserialize)]
struct Sink {
    #[serde(flatten)]
    target: Target,
    argument: Option<usize>,
    kind: Option<String>,
}

#[derive(Clone, Deserialize)]
struct Sanitizer {
    #[serde(flatten)]
    target: Target,
    kinds: Option<Vec<String>>,
}

impl Declarations {
    /// Replaces each relative module by the real path of its file.
    pub fn resolve_files<E>(&mut self, mut resolve: impl FnMut(&str) -> Result<String, E>) -> Result<(), E> {
        let sources = self.sources.iter_mut().map(|it| &mut it.target);
        let targets = sources
            .chain(self.sinks.iter_mut().map(|it| &mut it.target))
            .chain(self.sanitizers.iter_mut().map(|it| &mut it.target));
        for module in targets.filter_map(|target| target.module.as_mut()).filter(|module| module.starts_with('.')) {
            *module = format!("file:{}", resolve(module)?);
        }
        Ok(())
    }

    fn targets(&self) -> impl Iterator<Item = &Target> {
        let sources = self.sources.iter().map(|it| &it.target);
        sources.chain(self.sinks.iter().map(|it| &it.target)).chain(self.sanitizers.iter().map(|it| &it.target))
    }
}

fn parse(text: &str) -> Value {
    serde_json::from_str(text).expect("the built-in models are JSON")
}

/// Moves the models that pass `is_wanted`, and those that they use, from `waiting` into `whole`.
fn absorb(whole: &mut Value, waiting: &mut Vec<Model>, is_wanted: &dyn Fn(&Model) -> bool) {
    for model in waiting.extract_if(.., |model| is_wanted(model)).collect::<Vec<_>>() {
        let Value::Object(sections) = parse(model.text()) else { continue };
        for (name, section) in sections.into_iter().filter(|(name, _)| name != "name") {
            match (&mut whole[name], section) {
                (Value::Object(entries), Value::Object(more)) => entries.extend(more),
                (Value::Array(items), Value::Array(more)) => items.extend(more),
                (absent, section) => *absent = section,
            }
        }
        absorb(whole, waiting, &|other| model.uses().iter().any(|used| used == other.name()));
    }
}

/// The first is always installed. It holds the declarations, and so the models that they add to.
pub fn models(declared: &Declarations) -> Result<Vec<Model>, ModelError> {
    let mut model = parse(CORE);
    let mut waiting = ON_DEMAND.iter().map(|text| Model::on_demand(text)).collect::<Result<_, _>>()?;
    absorb(&mut model, &mut waiting, &|model| declared.targets().any(|target| target.is_in(model)));
    for Source { target, class, parameter } in &declared.sources {
        let source =
            json!({ "class": class.as_deref().unwrap_or("remote"), "name": format!("input from `{}`", target.name()) });
        let input = json!({ "type": "unknown", "from": "none", "source": source });
        match parameter {
            Some(parameter) => {
                let parameters: Vec<_> = std::iter::repeat_n(json!("Trusted"), *parameter).chain([input]).collect();
                push(target.find_in(&mut model), "callbacks", json!({ "argument": "any", "parameters": parameters }));
            }
            None => *target.find_in(&mut model) = input,
        }
    }
    for Sink { target, argument, kind } in &declared.sinks {
        let argument = argument.map_or(json!("any"), |argument| json!(argument));
        push(
            target.find_in(&mut model),
            "sinks",
            json!({ "kind": kind.as_deref().unwrap_or("custom"), "argument": argument }),
        );
    }
    for Sanitizer { target, kinds } in &declared.sanitizers {
        let kinds = kinds.as_ref().map_or(json!(ALL_KINDS), |kinds| json!(kinds));
        target.find_in(&mut model)["returns"] = json!({ "type": "unknown", "sanitizes": kinds });
    }
    Ok([Model::from_json(&model)?].into_iter().chain(waiting).collect())
}

fn push(description: &mut Value, list: &str, item: Value) {
    match &mut description[list] {
        Value::Array(items) => items.push(item),
        absent => *absent = json!([item]),
    }
}

impl Target {
    fn is_in(&self, model: &Model) -> bool {
        match &self.module {
            Some(module) => model.describes_module(module.strip_prefix("node:").unwrap_or(module)),
            None => model.describes_global(self.member.split(['.', '(']).next().unwrap_or_default()),
        }
    }

    fn name(&self) -> String {
        let module = self.module.as_deref().filter(|module| self.member.is_empty() || !module.starts_with("file:"));
        let parts: Vec<_> = module.into_iter().chain([self.member.as_str()]).filter(|part| !part.is_empty()).collect();
        parts.join(".").rsplit(['/', '\\']).next().unwrap_or_default().to_owned()
    }

    /// The description of the target, made if there is none.
    fn find_in<'m>(&self, model: &'m mut Value) -> &'m mut Value {
        let member = self.member.replace("()", ".()");
        let mut steps = member.split('.').filter(|step| !step.is_empty()).peekable();
        let mut path = match &self.module {
            Some(module) => vec!["modules", module.strip_prefix("node:").unwrap_or(module)],
            None => vec!["globals", steps.next().unwrap_or_default()],
        }
        .into_iter()
        .map(str::to_owned)
        .collect();
        // A default import of a described module is the module itself.
        steps.next_if_eq(&"default");
        for step in steps {
            settle(model, &mut path);
            path.extend(if step == "()" {
                vec!["returns".to_owned()]
            } else {
                vec!["members".to_owned(), step.to_owned()]
            });
        }
        settle(model, &mut path);
        entry(model, &path)
    }
}

/// Makes `path` lead to an object that can be added to, following references to types and modules.
fn settle(model: &mut Value, path: &mut Vec<String>) {
    let description = entry(model, path);
    let reference = description.as_str().or(description["type"].as_str()).map(str::to_owned);
    let elsewhere = reference.as_deref().and_then(|name| match name.strip_prefix("module:") {
        Some(module) => Some(
            format!("modules.{}", module.replace('.', ".members.")).split('.').map(str::to_owned).collect::<Vec<_>>(),
        ),
        None => {
            let is_type = name.contains(char::is_uppercase) && !name.contains(':') && !SHARED_TYPES.contains(&name);
            is_type.then(|| vec!["types".to_owned(), name.to_owned()])
        }
    });
    if let Some(elsewhere) = elsewhere {
        *path = elsewhere;
        return settle(model, path);
    }
    if reference.is_some() || description.is_null() {
        *description = json!({ "partial": true });
    }
}

/// Descends along `path`, giving a name that shares its key with others an entry of its own.
fn entry<'m>(model: &'m mut Value, path: &[String]) -> &'m mut Value {
    path.iter().fold(model, |holder, name| {
        if let Some(entries) = holder.as_object_mut() {
            separate(entries, name);
        }
        &mut holder[name]
    })
}

fn separate(entries: &mut Map<String, Value>, name: &str) {
    let shared = entries
        .keys()
        .find(|key| *key != name && !key.starts_with("file:") && key.split(' ').any(|listed| listed == name));
    if let Some((names, description)) = shared.cloned().and_then(|key| entries.remove_entry(&key)) {
        entries.extend(names.split(' ').map(|name| (name.to_owned(), description.clone())));
    }
}
