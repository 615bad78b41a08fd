//! Which string domains an analysis uses.

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(super) struct Domains: u16 {
        /// The characters that must and that can occur.
        const INCLUSION = 1;
        const AFFIXES = 1 << 1;
        const HASH = 1 << 2;
        const UNSIGNED = 1 << 3;
        const NUMBER = 1 << 4;
        const SPECIAL = 1 << 5;
        const EXCLUDED = 1 << 6;
        /// Only the characters that can occur, as a regular expression tells them.
        const CLASS = 1 << 7;
        const LENGTH = 1 << 9;
        /// No domain: it lets the others sharpen each other.
        const REDUCED = 1 << 8;
    }
}

pub(super) const MAX_CONSTANTS: usize = 64;

const PRESETS: [(&str, &str); 7] = [
    ("default", "set:8 affixes length class special excluded reduced"),
    ("tajs", "constant unsigned"),
    ("safe", "constant number"),
    ("jsai", "constant special"),
    ("hy", "set:3 inclusion hash"),
    ("hy*", "set:3 inclusion number"),
    ("all", "set:8 inclusion affixes length hash unsigned number special excluded reduced"),
];

/// A product of string domains. It always has the constants, without which no property could be told from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StringSelection {
    pub(super) constants: usize,
    pub(super) domains: Domains,
}

impl Default for StringSelection {
    fn default() -> Self {
        Self::preset("default").expect("there is a default preset")
    }
}

impl StringSelection {
    pub fn preset(name: &str) -> Result<Self, String> {
        let preset = PRESETS.iter().find(|(known, _)| *known == name);
        Self::product(preset.ok_or_else(|| format!("there is no preset of string domains called {name}"))?.1.split(' '))
    }

    pub fn product<'n>(names: impl IntoIterator<Item = &'n str>) -> Result<Self, String> {
        let mut selection = Self { constants: 1, domains: Domains::empty() };
        for name in names.into_iter().filter(|&name| name != "constant") {
            let size = name.strip_prefix("set:").and_then(|size| size.parse().ok());
            match (size, Domains::from_name(&name.to_uppercase())) {
                (Some(size @ 1..=MAX_CONSTANTS), _) => selection.constants = selection.constants.max(size),
                (_, Some(domain)) => selection.domains |= domain,
                _ => return Err(format!("there is no string domain called {name}")),
            }
        }
        Ok(selection)
    }

    /// The most strings that are listed one by one.
    pub fn constants(self) -> usize {
        self.constants
    }
}
