//! What a file's own code shows about where it runs.

use std::collections::BTreeSet;
use std::path::Path;

use sinkline_ir::{Key, Module, Op, atom};

use crate::package::{Packages, package_name};
use crate::{Role, SourceFile, markup};

/// Not `path`, `url`, `events` and the like, which bundlers supply to pages.
#[rustfmt::skip]
const NODE_MODULES: &[&str] = &[
    "fs", "child_process", "http", "https", "http2", "net", "tls", "dns", "os", "cluster", "worker_threads", "readline",
    "express", "koa", "fastify", "@hapi/hapi", "@nestjs/common", "@nestjs/core", "fs-extra", "pg", "mysql", "mysql2",
    "mongodb", "mongoose", "sequelize", "knex", "typeorm", "server-only", "next/server", "next/headers",
];
#[rustfmt::skip]
const SERVER_FRAMEWORKS: &[&str] = &[
    "express", "koa", "fastify", "@hapi/hapi", "hapi", "hono", "restify", "connect", "polka", "@tinyhttp/app", "elysia", "h3",
    "@nestjs/core", "sails", "egg", "@adonisjs/core", "@feathersjs/feathers", "@loopback/rest", "routing-controllers",
];
const BROWSER_MODULES: &[&str] = &["react-dom", "vue", "svelte", "jquery", "@angular/core", "lit", "client-only"];
const BROWSER_GLOBALS: &[&str] = &["window", "document", "location", "localStorage", "sessionStorage", "jQuery", "$"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Side {
    Node,
    Browser,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Runtime {
    pub side: Option<Side>,
    /// Whether it seems to start a server.
    pub listens: bool,
}

impl Runtime {
    pub fn of(path: &Path, code: &Module) -> Self {
        let imports = |modules: &[&str]| {
            code.specifiers
                .iter()
                .any(|it| modules.contains(&it.as_str()) || modules.contains(&package_name(it.as_str())))
        };
        let mut is_node = imports(NODE_MODULES) || code.specifiers.iter().any(|it| it.as_str().starts_with("node:"));
        let (mut renders, mut uses_page, mut tests_for_page) = (false, false, false);
        let (mut listens, mut serves, mut has_own_server) = (imports(&["@hono/node-server"]), false, false);
        for instr in code.functions.iter().flat_map(|function| &function.blocks).flat_map(|block| &block.instrs) {
            match instr.op {
                Op::LoadGlobal(name) if name == atom!("Bun") || name == atom!("Deno") => has_own_server = true,
                Op::LoadGlobal(name) => uses_page |= BROWSER_GLOBALS.contains(&name.as_str()),
                Op::ProbeGlobal(name) => tests_for_page |= BROWSER_GLOBALS.contains(&name.as_str()),
                Op::Element { .. } => renders = true,
                Op::Invoke { key: Key::Named(name), .. } if name == atom!("listen") => listens = true,
                Op::Invoke { key: Key::Named(name), .. } if name == atom!("serve") => serves = true,
                _ => {}
            }
        }
        is_node |= has_own_server || code.function(Module::BODY).directive == Some(atom!("use server"));
        let is_browser =
            renders || (uses_page && !tests_for_page) || imports(BROWSER_MODULES) || markup::is_markup(path);
        Self {
            side: is_node.then_some(Side::Node).or(is_browser.then_some(Side::Browser)),
            listens: listens || (serves && has_own_server),
        }
    }
}

/// Sets [`SourceFile::is_near_server`]. Gives the frameworks that packages with product code depend on.
pub(crate) fn mark_servers(files: &mut [SourceFile], packages: &Packages) -> BTreeSet<&'static str> {
    let (mut frameworks, mut serving, mut seen) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for file in files.iter().filter(|file| file.role == Role::Product && !file.is_script && !file.is_aside) {
        let mut is_serving = file.code.specifiers.iter().any(|it| SERVER_FRAMEWORKS.contains(&it.as_str()));
        if let Some(manifest) = file.package.filter(|&it| seen.insert(it)).map(|it| &packages.all[it].manifest) {
            let listed =
                |list: &'static str| SERVER_FRAMEWORKS.iter().filter(move |&&it| !manifest[list][it].is_null());
            frameworks.extend(listed("dependencies"));
            is_serving |= listed("dependencies").chain(listed("peerDependencies")).next().is_some();
        }
        serving.extend(is_serving.then_some(file.package));
    }
    for file in files {
        file.is_near_server = serving.contains(&file.package) && file.runtime.side != Some(Side::Browser);
    }
    frameworks
}
