//! Resolves specifiers as Node, TypeScript and bundlers do.

use std::path::{Path, PathBuf};

use oxc_resolver::{ResolveError, ResolveOptions, TsconfigDiscovery};

pub(crate) struct Resolver {
    /// For CommonJS and for ES modules, each with `tsconfig.json` and then without, in case that is broken.
    attempts: [[oxc_resolver::Resolver; 2]; 2],
}

fn strings(items: &[&str]) -> Vec<String> {
    items.iter().map(|&item| item.to_owned()).collect()
}

impl Resolver {
    pub fn new() -> Self {
        let options = |condition: &str, tsconfig| ResolveOptions {
            tsconfig,
            condition_names: strings(&["node", condition]),
            extensions: strings(&[".js", ".ts", ".tsx", ".jsx", ".mjs", ".cjs", ".mts", ".cts", ".json"]),
            extension_alias: [
                (".js", &[".js", ".ts", ".tsx"][..]),
                (".jsx", &[".jsx", ".tsx"]),
                (".mjs", &[".mjs", ".mts"]),
                (".cjs", &[".cjs", ".cts"]),
            ]
            .map(|(written, meant)| (written.to_owned(), strings(meant)))
            .into(),
            builtin_modules: true,
            node_path: false,
            ..ResolveOptions::default()
        };
        let first = oxc_resolver::Resolver::new(options("require", None));
        let attempts = ["require", "import"].map(|condition| {
            [Some(TsconfigDiscovery::Auto), None].map(|tsconfig| first.clone_with_options(options(condition, tsconfig)))
        });
        Self { attempts }
    }

    /// `Ok(None)` for one of Node's own modules.
    pub fn resolve(&self, from: &Path, specifier: &str, is_esm: bool) -> Result<Option<PathBuf>, ()> {
        let (preferred, other) = (&self.attempts[usize::from(is_esm)], &self.attempts[usize::from(!is_esm)]);
        let mut is_export_missing = false;
        for (attempt, resolver) in preferred.iter().chain(&other[1..]).enumerate() {
            match resolver.resolve_file(from, specifier) {
                _ if attempt == 2 && !is_export_missing => break,
                Ok(resolution) => return Ok(Some(resolution.into_path_buf())),
                Err(ResolveError::Builtin { .. }) => return Ok(None),
                Err(ResolveError::NotFound(_)) => break,
                Err(error) => is_export_missing = matches!(error, ResolveError::PackagePathNotExported { .. }),
            }
        }
        Err(())
    }
}
