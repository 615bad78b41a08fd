//! Keeps what a scan has worked out in files, for the next process.
//!
//! A file appears by renaming, so it is whole or absent whatever happens to the process that writes it. It ends with
//! a checksum. One that is damaged is ignored and written again.

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sinkline_ir::digest_of;
use xxhash_rust::xxh3::xxh3_128;

const MAX_FILES: usize = 2_000;
const MAX_BYTES: u64 = 500 << 20;
const MAX_AGE: Duration = Duration::from_hours(14 * 24);

/// `npm/cache.ts` says where it is.
#[derive(Deserialize)]
pub struct Cache {
    folder: PathBuf,
    /// Tells the builds of Sinkline and of Node apart.
    build: String,
    #[serde(skip)]
    hits: AtomicU64,
    #[serde(skip, default = "Once::new")]
    prepared: Once,
}

impl Cache {
    pub(crate) fn hits(&self) -> u64 {
        self.hits.load(Ordering::Relaxed)
    }

    /// Counts a unit that need not be analysed.
    pub(crate) fn count_hit(&self) {
        self.hits.fetch_add(1, Ordering::Relaxed);
    }

    fn file_for(&self, key: impl Hash) -> PathBuf {
        self.folder.join(format!("{:032x}", digest_of((&self.build, key))))
    }

    pub(crate) fn read<T: DeserializeOwned>(&self, key: impl Hash) -> Option<T> {
        let file = self.file_for((std::any::type_name::<T>(), key));
        let bytes = std::fs::read(&file).ok()?;
        let (body, _) = bytes.split_last_chunk().filter(|(body, sum)| **sum == checksum(&file, body))?;
        postcard::from_bytes(body).ok()
    }

    /// A cache that cannot be written only costs time, so that is no error.
    pub(crate) fn write<T: Serialize>(&self, key: impl Hash, content: &T) {
        let file = self.file_for((std::any::type_name::<T>(), key));
        let Ok(mut bytes) = postcard::to_allocvec(content) else { return };
        bytes.extend(checksum(&file, &bytes));
        self.prepared.call_once(|| _ = self.prepare());
        let draft = file.with_extension(format!("{}-{:?}", std::process::id(), std::thread::current().id()));
        if std::fs::write(&draft, bytes).and_then(|()| std::fs::rename(&draft, file)).is_err() {
            _ = std::fs::remove_file(&draft);
        }
    }

    /// Makes the folder, and removes the oldest files.
    fn prepare(&self) -> std::io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        std::fs::write(self.folder.join(".gitignore"), "*\n")?;
        let describe = |entry: std::fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?.elapsed().unwrap_or_default(), metadata.len(), entry.path()))
        };
        let mut files: Vec<_> = std::fs::read_dir(&self.folder)?.flatten().filter_map(describe).collect();
        files.sort();
        let mut bytes = 0;
        for (newer, (age, size, file)) in files.into_iter().enumerate() {
            bytes += size;
            if age >= MAX_AGE || newer >= MAX_FILES || bytes > MAX_BYTES {
                _ = std::fs::remove_file(file);
            }
        }
        Ok(())
    }
}

/// Covers the file's name too, so that one file cannot pass for another.
fn checksum(file: &Path, body: &[u8]) -> [u8; 16] {
    (xxh3_128(body) ^ xxh3_128(file.file_name().unwrap_or_default().as_encoded_bytes())).to_le_bytes()
}
