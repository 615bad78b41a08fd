//! Comes to a verdict on each unit of a workspace, from the cache or by analysing it.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use sinkline_analysis::Analysis;
use sinkline_domain::{FileId, Loc};
use sinkline_host::Host;
use sinkline_interp::{Loss, Rung, Statistics};
use sinkline_models::Needs;
use sinkline_rules::{Finding, Sources};

use crate::assemble::Results;
use crate::cache::Cache;
use crate::progress::Bar;
use crate::settings::Settings;
use crate::workspace::Workspace;

/// What one call into the addon has at its disposal.
pub(crate) struct Services<'s> {
    pub bar: Bar,
    pub host: Arc<Host>,
    pub cache: Option<&'s Cache>,
}

pub(crate) struct Verdict {
    pub findings: Vec<Finding>,
    /// Where and why precision was lost.
    pub losses: Vec<(Loc, String)>,
    pub statistics: Statistics,
    /// False if something failed that may work next time.
    pub is_repeatable: bool,
}

impl Workspace {
    pub fn wanted_units(&self, wanted: &[bool]) -> Vec<&[FileId]> {
        self.units.iter().map(Vec::as_slice).filter(|unit| unit.iter().any(|file| wanted[file.0 as usize])).collect()
    }

    /// Gives what `finish` makes of each unit's analysis, in the order of `units`.
    pub fn interpret<T: Send>(
        &self,
        units: &[&[FileId]],
        settings: &Settings,
        services: &Services<'_>,
        finish: impl Fn(&[FileId], Analysis) -> T + Sync,
    ) -> Vec<T> {
        // Each unit gets just the models that it uses, so that unrelated files cannot change its outcome.
        let needs: Vec<Needs> =
            units.iter().map(|unit| unit.iter().map(|file| &self.needs[file.0 as usize]).collect()).collect();
        let realms: BTreeMap<_, _> = needs.iter().map(|needs| (needs, std::sync::OnceLock::new())).collect();
        // The largest go first, so that none is left to run alone at the end.
        let mut order: Vec<_> = (0..units.len()).collect();
        order.sort_by_cached_key(|&place| std::cmp::Reverse(self.size_of(units[place])));
        let analyse = |place: usize| {
            let realm = realms[&needs[place]]
                .get_or_init(|| settings.extended_realm(&needs[place]))
                .as_ref()
                .unwrap_or(&settings.realm);
            let analysis = sinkline_analysis::analyse(
                &self.program,
                units[place],
                realm,
                settings.analysis,
                &services.bar,
                &services.host,
            );
            (place, finish(units[place], analysis))
        };
        let mut finished: Vec<_> = order.into_par_iter().with_max_len(1).map(analyse).collect();
        finished.sort_unstable_by_key(|&(place, _)| place);
        finished.into_iter().map(|(_, result)| result).collect()
    }

    pub fn judge(&self, analysis: &Analysis, wanted: &[bool], settings: &Settings) -> Verdict {
        let sources = Sources { program: &self.program, texts: &self.texts, wanted };
        Verdict {
            findings: sinkline_rules::check(analysis, sources, &settings.rules),
            losses: analysis.imprecisions.iter().map(|item| (item.loc, explain(&item.loss))).collect(),
            statistics: analysis.statistics,
            is_repeatable: !analysis
                .imprecisions
                .iter()
                .any(|item| matches!(item.loss, Loss::HostFailed(_) | Loss::Panicked(_))),
        }
    }

    /// The findings that touch a wanted file.
    pub fn analyse(&self, wanted: &[bool], settings: &Settings, services: &Services<'_>) -> Results {
        let entry = |unit: &[FileId]| {
            let is_wanted: Vec<_> = unit.iter().map(|file| wanted[file.0 as usize]).collect();
            services.cache.map(|cache| (cache, cache.file_for((self.digest(unit), is_wanted, &settings.identity))))
        };
        let units = self.wanted_units(wanted);
        let kept: Vec<_> =
            units.par_iter().map(|unit| entry(unit).and_then(|(cache, file)| cache.read(&file, unit))).collect();
        let missing: Vec<_> =
            units.iter().zip(&kept).filter(|(_, kept)| kept.is_none()).map(|(&unit, _)| unit).collect();
        let mut fresh = self
            .interpret(&missing, settings, services, |unit, analysis| {
                let verdict = self.judge(&analysis, wanted, settings);
                entry(unit).and_then(|(cache, file)| cache.write(&file, unit, &verdict));
                verdict
            })
            .into_iter();
        self.assemble(kept.into_iter().filter_map(|kept| kept.or_else(|| fresh.next())).collect(), wanted)
    }
}

fn explain(loss: &Loss) -> String {
    const CONFINED: &str = "was confined to a contour that leaves some executions out";
    match loss {
        Loss::SteppedDown(Rung::Full | Rung::LessContext) => {
            "ran over its step budget and was analysed with less context".to_owned()
        }
        Loss::SteppedDown(Rung::Summarised) => {
            "ran over its step budget and was analysed with its callees summarised".to_owned()
        }
        Loss::SteppedDown(Rung::SinglePass) => "ran over its step budget and was finished in a single pass".to_owned(),
        Loss::SteppedDown(Rung::Abandoned) => "ran over its step budget and was analysed only in part".to_owned(),
        Loss::Confined(Rung::Full) => CONFINED.to_owned(),
        Loss::Confined(rung) => format!("{}, and {CONFINED}", explain(&Loss::SteppedDown(*rung))),
        Loss::Unsettled => "reads shared state that was still changing after its last permitted run".to_owned(),
        Loss::HostFailed(failure) => {
            format!("was analysed without Node's help, because the process for that {failure}")
        }
        Loss::Panicked(message) => format!("hit an internal error: {message}"),
    }
}
