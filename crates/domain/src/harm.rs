//! What input must be able to hold, to do harm at each kind of sink.

use crate::{CharSet, Flow, Hazard, Traits};

/// What ends a command, substitutes one, or redirects it.
const SHELL_SYNTAX: CharSet = CharSet::of(";&|$`<>\n");
/// Without these, text can name a variable but not call, assign, or leave a string.
const CODE_SYNTAX: CharSet = CharSet::of("(=`'\"\\;");
const SEPARATORS: CharSet = CharSet::of("/\\");
/// What adds to a statement from a place where a number or a name was meant to be.
const SQL_SYNTAX: CharSet = CharSet::of("\"`\\;( \t\n/");
/// What repeats, or matches more than itself at a cost.
const REGEX_SYNTAX: CharSet = CharSet::of("*+{|(");

impl Flow {
    pub fn harms(self, hazard: Hazard) -> bool {
        let Self { chars, traits, .. } = self;

        self.threatens(hazard)
            && match hazard {
                Hazard::Command => chars.overlaps(SHELL_SYNTAX),
                Hazard::Code | Hazard::NoSql => chars.overlaps(CODE_SYNTAX),
                Hazard::Path => {
                    chars.overlaps(SEPARATORS) && traits.intersects(Traits::CONTAINS_DOT_DOT | Traits::LEADS)
                }
                Hazard::Sql => {
                    chars.overlaps(const { CharSet::of("'") })
                        || (traits.contains(Traits::UNQUOTED) && chars.overlaps(SQL_SYNTAX))
                }
                Hazard::Xss => chars.overlaps(if traits.contains(Traits::IN_ATTRIBUTE) {
                    const { CharSet::of("<\"") }
                } else {
                    const { CharSet::of("<") }
                }),
                // At the start of a URL it takes a scheme or slashes to name a host. Within the host, a dot will do.
                Hazard::Ssrf | Hazard::Redirect => {
                    traits.contains(Traits::PICKS_HOST)
                        && chars.overlaps(if traits.contains(Traits::LEADS) {
                            const { CharSet::of(":/\\") }
                        } else {
                            const { CharSet::of(".@:/\\") }
                        })
                }
                Hazard::Regex => chars.overlaps(REGEX_SYNTAX),
                Hazard::Dispatch => chars.overlaps(CharSet::LETTERS),
                Hazard::Custom => true,
                Hazard::Pollution => traits.intersects(Traits::CONTAINS_PROTO | Traits::CONTAINS_CONSTRUCTOR),
            }
    }
}
