//! From the bytes of a file to its text.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Well above the largest bundles, such as TypeScript's 9 MB compiler.
pub const MAX_FILE_BYTES: u64 = 64 << 20;
const SNIFFED_BYTES: usize = 1024;

pub fn read(path: &Path) -> Result<String, String> {
    let metadata = path.metadata().map_err(|error| format!("cannot be read: {error}"))?;
    if !metadata.is_file() {
        return Err("is not a regular file".to_owned());
    }
    check_size(metadata.len())?;
    decode(std::fs::read(path).map_err(|error| format!("cannot be read: {error}"))?)
}

fn check_size(bytes: u64) -> Result<(), String> {
    if bytes > MAX_FILE_BYTES {
        Err(format!("is larger than the limit of {} MB", MAX_FILE_BYTES >> 20))
    } else {
        Ok(())
    }
}

/// Honours a byte-order mark, recognises UTF-16 without one, and reads what is not UTF-8 as Windows-1252.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    check_size(bytes.len() as u64)?;
    let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    let zeros_at = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked = match (zeros_at(0) * 4 > start.len(), zeros_at(1) * 4 > start.len()) {
        (true, false) => Some((UTF_16BE, 0)),
        (false, true) => Some((UTF_16LE, 0)),
        _ => None,
    };
    let text = match Encoding::for_bom(&bytes).or(unmarked) {
        Some((encoding, mark)) => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()),
    };
    let controls = text.bytes().take(SNIFFED_BYTES).filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
    if controls > 3 && controls * 50 > text.len().min(SNIFFED_BYTES) {
        Err("is a binary file, not source code".to_owned())
    } else {
        Ok(text)
    }
}
