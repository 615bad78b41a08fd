//! Digests that are wide enough to stand for what they were made of.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::Xxh3;

const BATCH_BYTES: usize = 4096;

/// Most of what is hashed comes four bytes at a time, which the hash function takes much faster in batches.
#[derive(Default)]
pub struct Digester {
    batch: Vec<u8>,
    state: Xxh3,
}

impl Digester {
    pub fn digest(mut self) -> u128 {
        self.flush();
        self.state.digest128()
    }

    #[cold]
    fn flush(&mut self) {
        self.state.update(&self.batch);
        self.batch.clear();
    }
}

impl Hasher for Digester {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.batch.extend_from_slice(bytes);
        if self.batch.len() >= BATCH_BYTES {
            self.flush();
        }
    }

    fn finish(&self) -> u64 {
        Self { batch: self.batch.clone(), state: self.state.clone() }.digest() as u64
    }
}

pub fn digest_of(content: impl Hash) -> u128 {
    let mut digester = Digester::default();
    content.hash(&mut digester);
    digester.digest()
}
