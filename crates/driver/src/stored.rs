//! A verdict in a form that outlasts its workspace, whose numbers for the files change with every load.

use serde::{Deserialize, Serialize};
use sinkline_domain::Loc;
use sinkline_interp::Statistics;
use sinkline_rules::{Finding, Rule};

use crate::analysis::Verdict;
use crate::unit::Unit;

/// A file by its place in the unit, and a range of it.
type Place = (usize, u32, u32);
type StoredFinding = (usize, Place, String, Vec<(Place, String)>);

#[derive(Serialize, Deserialize)]
pub(crate) struct Stored(Vec<StoredFinding>, Vec<(Place, String)>, Statistics);

impl Stored {
    pub fn new(verdict: &Verdict, unit: &Unit) -> Option<Self> {
        let place = |loc: Loc| Some((unit.files.binary_search(&loc.file).ok()?, loc.start, loc.end));
        let notes = |notes: &[(Loc, String)]| {
            notes.iter().map(|(loc, note)| Some((place(*loc)?, note.clone()))).collect::<Option<_>>()
        };
        let finding = |it: &Finding| Some((it.rule as usize, place(it.loc)?, it.message.clone(), notes(&it.trace)?));
        Some(Self(
            verdict.findings.iter().map(finding).collect::<Option<_>>()?,
            notes(&verdict.losses)?,
            verdict.statistics,
        ))
    }

    pub fn verdict(&self, unit: &Unit) -> Option<Verdict> {
        let Self(findings, losses, statistics) = self;
        let loc = |(file, start, end): Place| Some(Loc { file: *unit.files.get(file)?, start, end });
        let notes = |notes: &[(Place, String)]| {
            notes.iter().map(|(place, note)| Some((loc(*place)?, note.clone()))).collect::<Option<_>>()
        };
        let finding = |(rule, place, message, trace): &StoredFinding| {
            Some(Finding {
                rule: *Rule::ALL.get(*rule)?,
                loc: loc(*place)?,
                message: message.clone(),
                trace: notes(trace)?,
            })
        };
        Some(Verdict {
            findings: findings.iter().map(finding).collect::<Option<_>>()?,
            losses: notes(losses)?,
            statistics: *statistics,
            is_repeatable: true,
        })
    }
}
