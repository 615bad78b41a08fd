//! Leaves out what a project has accepted. `npm/baseline.ts` reads and writes the file.

use rustc_hash::FxHashMap;
use serde::Deserialize;
use sinkline_report::{Finding, TraceStep};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// The sink's file, as a report names it.
    pub(crate) file: String,
    fingerprint: String,
    /// As in format 1: the fingerprint is a finding's, in any file, and stands for every way to its sink.
    is_whole_sink: bool,
}

pub(crate) struct Baseline<'e> {
    entries: &'e [Entry],
    /// Whether something has matched, by file and fingerprint.
    is_matched: FxHashMap<(Option<String>, String), bool>,
}

impl Entry {
    fn key(&self) -> (Option<String>, String) {
        ((!self.is_whole_sink).then(|| self.file.clone()), self.fingerprint.clone())
    }
}

impl<'e> Baseline<'e> {
    pub fn new(entries: &'e [Entry]) -> Self {
        Self { entries, is_matched: entries.iter().map(|entry| (entry.key(), false)).collect() }
    }

    pub fn unmatched(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| !self.is_matched[&entry.key()])
    }

    fn accepts(&mut self, file: Option<&String>, fingerprint: &str) -> bool {
        self.is_matched.get_mut(&(file.cloned(), fingerprint.to_owned())).map(|is_matched| *is_matched = true).is_some()
    }

    /// The finding with only the ways that are not accepted, if it has any.
    pub fn remainder(&mut self, mut finding: Finding) -> Option<Finding> {
        let is_new: Vec<_> = finding.ways.iter().map(|way| !self.accepts(Some(&finding.place.file), way)).collect();
        if self.accepts(None, &finding.fingerprint) || !is_new.contains(&true) {
            return None;
        }
        if !is_new.contains(&false) {
            return Some(finding);
        }
        let former_source = source_of(&finding.trace);
        let traces = std::iter::once(finding.trace).chain(finding.other_traces);
        let new = traces.zip(finding.ways).zip(is_new).filter(|&(_, is_new)| is_new);
        (finding.other_traces, finding.ways) = new.map(|(way, _)| way).unzip();
        finding.trace = finding.other_traces.remove(0);
        if let Some((rest, source)) =
            former_source.and_then(|former| finding.message.strip_prefix(&former)).zip(source_of(&finding.trace))
        {
            finding.message = source + rest;
        }
        finding.message += " This is a new way to a sink that is in the baseline.";
        Some(finding)
    }
}

/// The words with which a message about this trace starts.
fn source_of(trace: &[TraceStep]) -> Option<String> {
    let mut source = trace.first()?.note.strip_suffix(" is untrusted")?.to_owned();
    source.get_mut(..1)?.make_ascii_uppercase();
    Some(source)
}
