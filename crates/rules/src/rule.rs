//! The list of rules and what is fixed about each.

use sinkline_domain::SourceClass;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rule {
    PrototypePollution,
    CommandInjection,
    CodeInjection,
    PathTraversal,
    SqlInjection,
    NoSqlInjection,
    Xss,
    Ssrf,
    OpenRedirect,
    RegexInjection,
    UnsafeDynamicCall,
    TaintedSink,
    UnresolvedCall,
}

pub struct About {
    pub name: &'static str,
    pub summary: &'static str,
    /// How to fix a finding.
    pub help: &'static str,
    pub cwe: u32,
    /// On the scale of CVSS, by which code scanning services rank alerts.
    pub security_severity: &'static str,
    pub is_error_by_default: bool,
}

impl Rule {
    pub const ALL: [Self; 13] = [
        Self::PrototypePollution,
        Self::CommandInjection,
        Self::CodeInjection,
        Self::PathTraversal,
        Self::SqlInjection,
        Self::NoSqlInjection,
        Self::Xss,
        Self::Ssrf,
        Self::OpenRedirect,
        Self::RegexInjection,
        Self::UnsafeDynamicCall,
        Self::TaintedSink,
        Self::UnresolvedCall,
    ];

    pub fn name(self) -> &'static str {
        self.about().name
    }

    pub fn about(self) -> &'static About {
        match self {
            Self::PrototypePollution => &About {
                name: "prototype-pollution",
                summary: "Untrusted keys can make a write land on a shared prototype",
                help: "Skip the keys `__proto__`, `constructor` and `prototype` after converting them with String(), \
                       step only into own properties (Object.hasOwn), or keep the data in a Map or Object.create(null).",
                cwe: 1321,
                security_severity: "8.1",
                is_error_by_default: true,
            },
            Self::CommandInjection => &About {
                name: "command-injection",
                summary: "Untrusted text reaches a shell",
                help: "Run the program without a shell and pass the input as one argument, as in \
                       execFile('git', ['log', '--', input]), or check it against a list of allowed values.",
                cwe: 78,
                security_severity: "9.8",
                is_error_by_default: true,
            },
            Self::CodeInjection => &About {
                name: "code-injection",
                summary: "Untrusted text is evaluated as code",
                help: "Keep input out of code: parse it with JSON.parse, pass it as an argument to the generated \
                       function, or embed it with JSON.stringify. The vm module is not a sandbox.",
                cwe: 94,
                security_severity: "9.8",
                is_error_by_default: true,
            },
            Self::PathTraversal => &About {
                name: "path-traversal",
                summary: "Remote input chooses a file",
                help: "Resolve the path with path.resolve(root, input) and check that the result starts with \
                       root + path.sep, or keep only path.basename(input).",
                cwe: 22,
                security_severity: "7.5",
                is_error_by_default: true,
            },
            Self::SqlInjection => &About {
                name: "sql-injection",
                summary: "Remote input becomes part of an SQL statement",
                help: "Pass the input as a bound parameter, as in query('SELECT * FROM users WHERE id = $1', [id]). \
                       Check the name of a table or column against a list of allowed values.",
                cwe: 89,
                security_severity: "8.8",
                is_error_by_default: true,
            },
            Self::NoSqlInjection => &About {
                name: "nosql-injection",
                summary: "Remote input can add operators to a database query",
                help: "Convert the input with String(), check its type, or compare it with { $eq: input }. Keep it \
                       out of $where.",
                cwe: 943,
                security_severity: "8.8",
                is_error_by_default: true,
            },
            Self::Xss => &About {
                name: "xss",
                summary: "Remote input becomes HTML",
                help: "Escape the input for HTML, or set textContent in place of innerHTML. Pass markup that has to \
                       stay markup through a sanitizer such as DOMPurify.",
                cwe: 79,
                security_severity: "6.1",
                is_error_by_default: true,
            },
            Self::Ssrf => &About {
                name: "ssrf",
                summary: "Remote input chooses the host of a request",
                help: "Start the URL with a fixed origin and a slash, or parse it with new URL() and check its \
                       hostname against a list of allowed values.",
                cwe: 918,
                security_severity: "9.1",
                is_error_by_default: true,
            },
            Self::OpenRedirect => &About {
                name: "open-redirect",
                summary: "Remote input chooses the site that a user is sent to",
                help: "Start the target with a fixed path, or parse it with new URL(input, base) and check that its \
                       origin is your own.",
                cwe: 601,
                security_severity: "6.1",
                is_error_by_default: true,
            },
            Self::RegexInjection => &About {
                name: "regex-injection",
                summary: "Remote input becomes a regular expression",
                help: "Search with includes() or startsWith(), or escape the input first, as RegExp.escape does.",
                cwe: 1333,
                security_severity: "7.5",
                is_error_by_default: true,
            },
            Self::UnsafeDynamicCall => &About {
                name: "unsafe-dynamic-call",
                summary: "Remote input picks the function that is called",
                help: "Keep the functions in a Map, or test the name with Object.hasOwn(table, name) before the call.",
                cwe: 470,
                security_severity: "7.5",
                is_error_by_default: true,
            },
            Self::TaintedSink => &About {
                name: "tainted-sink",
                summary: "Untrusted input reaches a sink that the project's config declares",
                help: "Check the input against a list of allowed values, or pass it through a function that the \
                       config declares as a sanitizer.",
                cwe: 74,
                security_severity: "7.5",
                is_error_by_default: true,
            },
            Self::UnresolvedCall => &About {
                name: "unresolved-call",
                summary: "A call can never succeed, or picks its function by an unknown key",
                help: "Check the name for a typo or a missing export. For a computed call, look the key up in a fixed \
                       table and test it with Object.hasOwn first.",
                cwe: 470,
                security_severity: "3.0",
                is_error_by_default: false,
            },
        }
    }

    pub fn distrusts_by_default(self, class: SourceClass) -> bool {
        use Rule::*;
        match class {
            SourceClass::Remote => true,
            // A function that takes a path is meant to open it, so an API is no source for every rule.
            SourceClass::Api => matches!(self, PrototypePollution | CommandInjection | CodeInjection),
            // A stored path or URL is mostly a setting, which is meant to be followed.
            SourceClass::Stored => matches!(self, Xss | SqlInjection | CommandInjection | CodeInjection),
            SourceClass::Page => self == Xss,
            SourceClass::Response | SourceClass::Local => false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct RuleOptions {
    /// For each rule, the [`SourceClass::bit`]s of the classes that it distrusts.
    classes: [u8; Rule::ALL.len()],
    /// Whether `unresolved-call` reports every call without a known target.
    pub all_unresolved: bool,
}

impl RuleOptions {
    pub fn new(distrusts: impl Fn(Rule, SourceClass) -> bool, all_unresolved: bool) -> Self {
        let classes =
            |rule| SourceClass::ALL.into_iter().filter(|&class| distrusts(rule, class)).map(SourceClass::bit).sum();
        Self { classes: Rule::ALL.map(classes), all_unresolved }
    }

    fn classes_for(&self, rule: Rule) -> u8 {
        self.classes[rule as usize]
    }

    /// The classes that count at a kind of sink.
    pub fn classes_at(&self, hazard: sinkline_domain::Hazard) -> u8 {
        self.classes_for(crate::alarms::rule_for(hazard).0)
    }

    /// The classes that any rule distrusts.
    pub fn source_classes(&self) -> u8 {
        self.classes.iter().fold(0, |all, classes| all | classes)
    }
}
