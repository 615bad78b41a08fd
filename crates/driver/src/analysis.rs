//! Comes to a verdict on each unit of a workspace, from the cache or by analysing it.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;
use sinkline_analysis::Analysis;
use sinkline_domain::{FileId, Loc};
use sinkline_host::Host;
use sinkline_interp::{Loss, Rung, Statistics};
use sinkline_rules::{Finding, Rule, Sources};

use crate::assemble::Results;
use crate::cache::Cache;
use crate::journals::{Journals, Shelf};
use crate::progress::Bar;
use crate::settings::Settings;
use crate::stored::Stored;
use crate::unit::Unit;
use crate::workspace::Workspace;

/// A unit that takes fewer steps is analysed faster than its verdict is written.
const MIN_STEPS_OF_VERDICT: u64 = 3_000;
const MIN_STEPS_OF_JOURNAL: u64 = 50_000;

/// What one call into the addon has at its disposal.
pub(crate) struct Services<'s> {
    pub bar: Bar,
    pub host: Arc<Host>,
    pub cache: Option<&'s Cache>,
    pub journals: Option<&'s Journals>,
    /// An unsaved text is gone with the next keystroke, so what comes of it is not worth a file.
    pub has_unsaved_text: bool,
}

impl<'s> Services<'s> {
    pub fn new(bar: Bar, host: Host, cache: Option<&'s Cache>) -> Self {
        Self { bar, host: host.into(), cache, journals: None, has_unsaved_text: false }
    }

    fn cache_to_write(&self) -> Option<&'s Cache> {
        self.cache.filter(|_| !self.has_unsaved_text)
    }
}

pub(crate) struct Verdict {
    pub findings: Vec<Finding>,
    /// Where and why precision was lost.
    pub losses: Vec<(Loc, String)>,
    pub statistics: Statistics,
    /// False if something failed that may work next time.
    pub is_repeatable: bool,
    /// As in [`Analysis`].
    pub recalled: u64,
    pub had_head_start: bool,
}

impl Workspace {
    /// The units whose findings can touch a file for which `is_wanted` holds.
    pub fn units_with(&self, is_wanted: impl Fn(FileId) -> bool) -> impl Iterator<Item = &Unit> {
        self.units.iter().filter(move |unit| {
            unit.files.iter().any(|&file| is_wanted(file) && unit.runs(file) && self.speaks_for(unit, file))
        })
    }

    /// Gives what `finish` makes of each unit's analysis, in the order of `units`.
    pub fn interpret<T: Send>(
        &self,
        units: &[&Unit],
        settings: &Settings,
        services: &Services<'_>,
        finish: impl Fn(&Unit, Analysis) -> T + Sync,
    ) -> Vec<T> {
        // The largest go first, so that none is left to run alone at the end.
        let mut order: Vec<_> = (0..units.len()).collect();
        order.sort_by_cached_key(|&place| std::cmp::Reverse(self.size_of(units[place])));
        let analyse = |place: usize| {
            let survey = units[place].survey.as_ref().expect("only the units in focus are analysed");
            // Each unit gets just the models that it uses, so that unrelated files cannot change its outcome.
            let realm =
                settings.realm_for(units[place].files.iter().map(|file| &self.needs[file.0 as usize]).collect());
            let shelf = Shelf { workspace: self, unit: units[place], settings, memory: services.journals };
            let mut analysis = sinkline_analysis::analyse(
                &self.program,
                (&units[place].files, survey, || shelf.take(services.cache)),
                &realm,
                settings.analysis,
                &services.bar,
                &services.host,
            );
            if let Some(journal) = analysis.journal.take() {
                // The file that is there will do for as long as it has nearly all the runs.
                let Statistics { steps, runs, .. } = analysis.statistics;
                let is_worth_a_file = steps >= MIN_STEPS_OF_JOURNAL && analysis.recalled < runs - runs / 10;
                shelf.put(journal, services.cache_to_write().filter(|_| is_worth_a_file));
            }
            (place, finish(units[place], analysis))
        };
        let mut finished: Vec<_> = order.into_par_iter().with_max_len(1).map(analyse).collect();
        finished.sort_unstable_by_key(|&(place, _)| place);
        finished.into_iter().map(|(_, result)| result).collect()
    }

    pub fn judge(&self, unit: &Unit, analysis: &Analysis, wanted: &[bool], settings: &Settings) -> Verdict {
        let sources = Sources { program: &self.program, texts: &self.texts, wanted };
        let mut findings = sinkline_rules::check(analysis, sources, &settings.rules);
        // A call may fail in a program that uses only a part of its file, and work in the one that it was written for.
        findings.retain(|Finding { rule, loc, .. }| match rule {
            Rule::UnresolvedCall => unit.owns(loc.file),
            _ => self.speaks_for(unit, loc.file),
        });
        let losses = analysis
            .imprecisions
            .iter()
            .filter(|item| self.program.is_inspected || is_undecided(&item.loss))
            .filter(|item| self.program.is_users(item.loc) && self.speaks_for(unit, item.loc.file));
        Verdict {
            findings,
            losses: losses.map(|item| (item.loc, explain(&item.loss))).collect(),
            statistics: analysis.statistics,
            recalled: analysis.recalled,
            had_head_start: analysis.had_head_start,
            is_repeatable: !analysis
                .imprecisions
                .iter()
                .any(|item| matches!(item.loss, Loss::HostFailed(_) | Loss::Panicked(_))),
        }
    }

    /// The findings of `units` that touch a wanted file, or `None` if that takes a unit outside the focus.
    pub fn analyse(
        &self,
        units: &[&Unit],
        wanted: &[bool],
        settings: &Settings,
        services: &Services<'_>,
    ) -> Option<Results> {
        let mut verdicts = self.verdicts(units, wanted, settings, services);
        // A fingerprint counts the like findings before it in its file, and those may come from other units.
        let is_wanted = |file: FileId| wanted[file.0 as usize];
        let findings = verdicts.iter().flat_map(|verdict| &verdict.findings);
        let repeated =
            findings.filter(|it| !is_wanted(it.loc.file) && it.touches(is_wanted) && self.repeats_earlier_code(it.loc));
        let files: BTreeSet<_> = repeated.map(|finding| finding.loc.file).collect();
        if !files.is_empty() {
            let is_new = |unit: &&Unit| !units.iter().any(|&known| std::ptr::eq(known, *unit));
            let others: Vec<_> = self.units_with(|file| files.contains(&file)).filter(is_new).collect();
            if others.iter().any(|unit| unit.survey.is_none()) {
                return None;
            }
            verdicts.extend(self.verdicts(&others, wanted, settings, services));
        }
        Some(self.assemble(verdicts, wanted))
    }

    fn repeats_earlier_code(&self, Loc { file, start, end }: Loc) -> bool {
        let text = &self.texts[file.0 as usize];
        let parts = text.get(..start as usize).zip(text.get(start as usize..end as usize));
        parts.is_some_and(|(before, code)| before.contains(code.lines().next().unwrap_or_default()))
    }

    /// In the order of `units`.
    pub fn verdicts(
        &self,
        units: &[&Unit],
        wanted: &[bool],
        settings: &Settings,
        services: &Services<'_>,
    ) -> Vec<Verdict> {
        let key = |unit: &Unit| {
            let is_wanted: Vec<_> = unit.files.iter().map(|file| wanted[file.0 as usize]).collect();
            (self.digests(unit).whole, is_wanted, &settings.identity)
        };
        let read = |unit: &&Unit| {
            let cache = services.cache?;
            cache.read::<Stored>(key(unit))?.verdict(unit).inspect(|_| cache.count_hit())
        };
        let kept: Vec<_> = units.par_iter().map(read).collect();
        let missing: Vec<_> =
            units.iter().zip(&kept).filter(|(_, kept)| kept.is_none()).map(|(&unit, _)| unit).collect();
        let mut fresh = self
            .interpret(&missing, settings, services, |unit, analysis| {
                let verdict = self.judge(unit, &analysis, wanted, settings);
                if let Some(cache) = services.cache_to_write()
                    && verdict.is_repeatable
                    && verdict.statistics.steps >= MIN_STEPS_OF_VERDICT
                    && let Some(stored) = Stored::new(&verdict, unit)
                {
                    cache.write(key(unit), &stored);
                }
                verdict
            })
            .into_iter();
        kept.into_iter().filter_map(|kept| kept.or_else(|| fresh.next())).collect()
    }
}

/// A scan lists only the candidates that have no verdict. One that was decided with less precision is no gap.
fn is_undecided(loss: &Loss) -> bool {
    !matches!(loss, Loss::SteppedDown(Rung::Full | Rung::Summarised) | Loss::Confined(Rung::Full | Rung::Summarised))
}

fn explain(loss: &Loss) -> String {
    const CONFINED: &str = "was confined to a contour that leaves some executions out";
    const UNSETTLED: &str = "reads shared state that was still getting new input after its last permitted run";
    match loss {
        Loss::SteppedDown(Rung::Full | Rung::Summarised) => {
            "ran over its step budget and was analysed with its callees summarised".to_owned()
        }
        Loss::SteppedDown(Rung::Abandoned) => {
            "may pass input to a sink, but was too costly and was analysed only in part: a higher `budget` can help"
                .to_owned()
        }
        Loss::Confined(Rung::Full) => CONFINED.to_owned(),
        Loss::Confined(rung) => format!("{}, and {CONFINED}", explain(&Loss::SteppedDown(*rung))),
        Loss::Unsettled(0) => UNSETTLED.to_owned(),
        Loss::Unsettled(others) => format!("{UNSETTLED}, like {others} more of its program's entry points"),
        Loss::HostFailed(failure) => {
            format!("was analysed without Node's help, because the process for that {failure}")
        }
        Loss::Panicked(message) => format!("hit an internal error: {message}"),
    }
}
