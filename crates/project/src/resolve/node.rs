//! Resolves specifiers on the disk, as Node does, with the extensions that TypeScript and bundlers add.

use std::io;
use std::path::{Path, PathBuf};

use oxc_resolver::{FileMetadata, FileSystem, FileSystemOs, ResolveError, ResolveOptions, ResolverGeneric};

use crate::decode;

pub(super) struct NodeResolver {
    /// For CommonJS and for ES modules.
    by_format: [ResolverGeneric<Decoding>; 2],
}

fn strings(items: &[&str]) -> Vec<String> {
    items.iter().map(|&item| item.to_owned()).collect()
}

impl NodeResolver {
    pub fn new() -> Self {
        let options = |condition: &str| ResolveOptions {
            condition_names: strings(&["node", condition]),
            extensions: strings(&[".js", ".ts", ".tsx", ".jsx", ".mjs", ".cjs", ".mts", ".cts", ".json", ".vue"]),
            extension_alias: [
                (".js", &[".js", ".ts", ".tsx", ".jsx"][..]),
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
        let commonjs = ResolverGeneric::new(options("require"));
        let esm = commonjs.clone_with_options(options("import"));
        Self { by_format: [commonjs, esm] }
    }

    /// `Ok(None)` for one of Node's own modules.
    pub fn resolve(&self, folder: &Path, specifier: &str, is_esm: bool) -> Result<Option<PathBuf>, ()> {
        let attempt = |is_esm: bool| self.by_format[usize::from(is_esm)].resolve(folder, specifier);
        let outcome = attempt(is_esm).or_else(|error| match error {
            ResolveError::PackagePathNotExported { .. } => attempt(!is_esm),
            other => Err(other),
        });
        match outcome {
            Ok(resolution) => Ok(Some(resolution.into_path_buf())),
            Err(ResolveError::Builtin { .. }) => Ok(None),
            Err(_) => Err(()),
        }
    }
}

/// The disk, with manifests read in any encoding that source files are.
struct Decoding;

impl FileSystem for Decoding {
    fn new() -> Self {
        Self
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.read_to_string(path).map(String::into_bytes)
    }

    fn read_to_string(&self, path: &Path) -> io::Result<String> {
        decode::read(path).map_err(io::Error::other)
    }

    fn metadata(&self, path: &Path) -> io::Result<FileMetadata> {
        FileSystemOs::metadata(path)
    }

    fn symlink_metadata(&self, path: &Path) -> io::Result<FileMetadata> {
        FileSystemOs::symlink_metadata(path)
    }

    fn read_link(&self, path: &Path) -> Result<PathBuf, ResolveError> {
        FileSystemOs::read_link(path)
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        FileSystemOs::canonicalize(path)
    }
}
