//! The list of rules and what is fixed about each.

use sinkline_domain::SourceClass;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rule {
    PrototypePollution,
    CommandInjection,
    CodeInjection,
    PathTraversal,
    UnresolvedCall,
}

impl Rule {
    pub const ALL: [Self; 5] = [
        Self::PrototypePollution,
        Self::CommandInjection,
        Self::CodeInjection,
        Self::PathTraversal,
        Self::UnresolvedCall,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::PrototypePollution => "prototype-pollution",
            Self::CommandInjection => "command-injection",
            Self::CodeInjection => "code-injection",
            Self::PathTraversal => "path-traversal",
            Self::UnresolvedCall => "unresolved-call",
        }
    }

    pub fn is_error_by_default(self) -> bool {
        self != Self::UnresolvedCall
    }

    /// How to fix a finding.
    pub fn help(self) -> &'static str {
        match self {
            Self::PrototypePollution => {
                "Skip the keys `__proto__`, `constructor` and `prototype` after converting them with String(), step \
                 only into own properties (Object.hasOwn), or keep the data in a Map or Object.create(null)."
            }
            Self::CommandInjection => {
                "Run the program without a shell and pass the input as one argument, as in \
                 execFile('git', ['log', '--', input]), or check it against a list of allowed values."
            }
            Self::CodeInjection => {
                "Keep input out of code: parse it with JSON.parse, pass it as an argument to the generated function, \
                 or embed it with JSON.stringify. The vm module is not a sandbox."
            }
            Self::PathTraversal => {
                "Resolve the path with path.resolve(root, input) and check that the result starts with \
                 root + path.sep, or keep only path.basename(input)."
            }
            Self::UnresolvedCall => {
                "Check the name for a typo or a missing export. For a computed call, look the key up in a fixed table \
                 and test it with Object.hasOwn first."
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct RuleOptions {
    /// The [`SourceClass::bit`]s of the classes that are untrusted.
    pub source_classes: u8,
    /// Whether `unresolved-call` reports every call without a known target.
    pub all_unresolved: bool,
}

impl Default for RuleOptions {
    fn default() -> Self {
        Self { source_classes: SourceClass::Remote.bit() | SourceClass::Api.bit(), all_unresolved: false }
    }
}

impl RuleOptions {
    /// A library that takes a path is meant to open it, so its API is no source for that rule.
    pub(crate) fn classes_for(&self, rule: Rule) -> u8 {
        let trusts_api = !matches!(rule, Rule::PrototypePollution | Rule::CommandInjection | Rule::CodeInjection);
        self.source_classes & if trusts_api { !SourceClass::Api.bit() } else { u8::MAX }
    }
}
