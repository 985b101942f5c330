//! Reading the files that the command line names.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use authz_core::cases::Cases;
use authz_core::proof::Manifest;
use authz_core::{MAX_FILE_BYTES, Policy};

use crate::output::{Unusable, refuse};
use crate::{excerpt, manifest};

/// Stops one byte past the limit, which is enough for the loader to refuse the file.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Unusable> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(format_args!("cannot read {}: {error}", path.display())))?;
    Ok(bytes)
}

pub(crate) fn policy(path: &Path) -> Result<Policy, Unusable> {
    Policy::from_bytes(&read(path)?).map_err(|error| excerpt::errors(path, &error))
}

pub(crate) fn manifest(path: Option<&Path>, policy: &Policy) -> Result<Option<Manifest>, Unusable> {
    let load = |path| {
        Manifest::read(&read(path)?, policy, manifest::parse)
            .map_err(|error| excerpt::errors(path, &error))
    };
    path.map(load).transpose()
}

pub(crate) fn cases(path: &Path, policy: &Policy) -> Result<Cases, Unusable> {
    let cases =
        Cases::from_bytes(&read(path)?, policy).map_err(|error| excerpt::errors(path, &error))?;
    excerpt::warnings(path, cases.warnings());
    Ok(cases)
}
