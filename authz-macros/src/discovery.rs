//! Finds and reads the policy of the package that is being compiled.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;
use std::{env, io};

use authz_core::{MAX_FILE_BYTES, Policy};
use proc_macro2::TokenStream;
use quote::quote;

const VARIABLE: &str = "AUTHZ_POLICY";
const FILE_NAME: &str = "authz.toml";

/// By package folder. The compiler's process sees one package once. An editor's sees many for hours,
/// so an entry counts only while its file is unchanged.
static CACHE: Mutex<BTreeMap<PathBuf, CachedPolicy>> = Mutex::new(BTreeMap::new());

struct CachedPolicy {
    nearest: Option<Version>,
    found: Found,
}

#[derive(PartialEq)]
struct Version {
    path: PathBuf,
    stamp: Option<(SystemTime, u64)>,
}

/// The policy, as one expansion sees it.
#[derive(Clone, Default)]
pub(crate) struct Found {
    /// The absolute path and the contents. `None` if there is no file, or it is broken.
    pub(crate) file: Option<(String, Policy)>,
    /// Items for the expansion to emit: what makes Cargo rebuild when the policy changes, or the
    /// error if it is broken. Only the first expansion gets any, since once is enough for both.
    preamble: Preamble,
}

/// Not tokens, because those must not outlive one expansion.
#[derive(Clone, Default)]
enum Preamble {
    #[default]
    Nothing,
    Watch,
    Error(String),
}

impl Found {
    pub(crate) fn policy(&self) -> Option<&Policy> {
        self.file.as_ref().map(|(_, policy)| policy)
    }

    pub(crate) fn preamble(&self) -> TokenStream {
        match &self.preamble {
            Preamble::Nothing => TokenStream::new(),
            Preamble::Error(message) => quote!(::core::compile_error!(#message);),
            Preamble::Watch => {
                let path = self.file.iter().map(|(path, _)| path);
                quote! {
                    const _: ::core::option::Option<&str> = ::core::option_env!(#VARIABLE);
                    #(const _: &[u8] = ::core::include_bytes!(#path);)*
                }
            }
        }
    }
}

pub(crate) fn find() -> Found {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let named = env::var_os(VARIABLE).filter(|path| !path.is_empty());
    find_for(package, named.map(PathBuf::from))
}

fn find_for(package: PathBuf, named: Option<PathBuf>) -> Found {
    let is_named = named.is_some();
    let nearest = match named {
        Some(path) => Some(package.join(path)),
        // A dangling link counts, so that it is reported instead of passed over.
        None => package
            .ancestors()
            .map(|folder| folder.join(FILE_NAME))
            .find(|path| path.symlink_metadata().is_ok()),
    };
    let nearest = nearest.map(|path| Version {
        stamp: fs::metadata(&path)
            .and_then(|file| Ok((file.modified()?, file.len())))
            .ok(),
        path,
    });

    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(entry) = cache.get(&package).filter(|it| it.nearest == nearest) {
        return entry.found.clone();
    }
    let path = nearest.as_ref().map(|version| version.path.as_path());
    let path = path.filter(|path| is_named || is_in_workspace(path, &package));
    let (file, preamble) = match path.map(load).transpose() {
        Ok(file) => (file, Preamble::Watch),
        Err(message) => (None, Preamble::Error(message)),
    };
    let found = Found {
        file: file.clone(),
        preamble: Preamble::Nothing,
    };
    cache.insert(package, CachedPolicy { nearest, found });
    Found { file, preamble }
}

/// Whether `file`, which is in or above the package's folder, is no higher than the workspace root.
fn is_in_workspace(file: &Path, package: &Path) -> bool {
    file.starts_with(package) || workspace_root(package).is_some_and(|root| file.starts_with(root))
}

/// Only Cargo knows: `exclude`, `package.workspace` and packaging all move the root.
fn workspace_root(package: &Path) -> Option<PathBuf> {
    let output = Command::new(env::var_os("CARGO")?)
        .args(["locate-project", "--workspace", "--message-format=plain"])
        .arg("--manifest-path")
        .arg(package.join("Cargo.toml"))
        .output()
        .ok()?;
    let manifest = String::from_utf8(output.stdout).ok()?;
    Path::new(manifest.trim()).parent().map(Path::to_owned)
}

fn load(path: &Path) -> Result<(String, Policy), String> {
    let shown = path.display();
    let unreadable = |error: io::Error| format!("cannot read the policy {shown}: {error}");
    let mut bytes = Vec::new();
    // One byte over the limit is enough for the parser to refuse the file.
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    let policy = Policy::from_bytes(&bytes)
        .map_err(|error| format!("the policy {shown} is not valid:\n{error}"))?;
    let absolute = std::path::absolute(path).map_err(unreadable)?;
    match absolute.into_os_string().into_string() {
        Ok(absolute) => Ok((absolute, policy)),
        Err(_) => Err(format!("the policy's path is not UTF-8: {shown}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As an editor's process does, which no build can show.
    #[test]
    fn one_process_reads_each_version_once() {
        let package = tempfile::tempdir().unwrap();
        let path = package.path().join(FILE_NAME);
        let write = |action| fs::write(&path, format!("version = 1\npermissions.a = [{action}]"));
        let look = || {
            let found = find_for(package.path().to_owned(), None);
            let names = found.policy().map(|policy| policy.permissions()[0].name());
            let was_read = !matches!(found.preamble, Preamble::Nothing);
            (names.map(str::to_owned), was_read)
        };
        let has = |name: &str| Some(name.to_owned());

        assert_eq!(look(), (None, true));
        write("'x'").unwrap();
        assert_eq!([look(), look()], [(has("a:x"), true), (has("a:x"), false)]);
        write("'broken").unwrap();
        assert_eq!([look(), look()], [(None, true), (None, false)]);
        write("'yy'").unwrap();
        assert_eq!(look(), (has("a:yy"), true));
        fs::remove_file(&path).unwrap();
        assert_eq!(look(), (None, true));
    }
}
