//! A verdict in a form that outlasts its workspace, whose numbers for the files change with every load.

use serde::{Deserialize, Serialize};
use sinkline_domain::Loc;
use sinkline_interp::Statistics;
use sinkline_rules::{Finding, Rule};

use crate::analysis::Verdict;
use crate::unit::Unit;

/// A file by its place in the unit, and a range of it.
type Place = (usize, u32, u32);
/// The traces come last, the main one first.
type StoredFinding = (usize, Place, String, bool, Vec<Vec<(Place, String)>>);

#[derive(Serialize, Deserialize)]
pub(crate) struct Stored(Vec<StoredFinding>, Vec<(Place, String)>, Statistics);

impl Stored {
    pub fn new(verdict: &Verdict, unit: &Unit) -> Option<Self> {
        let place = |loc: Loc| Some((unit.files.binary_search(&loc.file).ok()?, loc.start, loc.end));
        let notes = |notes: &[(Loc, String)]| {
            notes.iter().map(|(loc, note)| Some((place(*loc)?, note.clone()))).collect::<Option<_>>()
        };
        let finding = |it: &Finding| {
            let traces =
                std::iter::once(&it.trace).chain(&it.other_traces).map(|trace| notes(trace)).collect::<Option<_>>()?;
            Some((it.rule as usize, place(it.loc)?, it.message.clone(), it.is_witnessed, traces))
        };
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
        let finding = |(rule, place, message, is_witnessed, traces): &StoredFinding| {
            let mut traces = traces.iter().map(|trace| notes(trace));
            Some(Finding {
                rule: *Rule::ALL.get(*rule)?,
                loc: loc(*place)?,
                message: message.clone(),
                is_witnessed: *is_witnessed,
                trace: traces.next()??,
                other_traces: traces.collect::<Option<_>>()?,
            })
        };
        Some(Verdict {
            findings: findings.iter().map(finding).collect::<Option<_>>()?,
            losses: notes(losses)?,
            statistics: *statistics,
            is_repeatable: true,
            recalled: 0,
            had_head_start: false,
        })
    }
}
