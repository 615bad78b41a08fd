//! Names each way to a sink, for format 2 of baselines. A change to the recipe needs a new format.
//!
//! A way is the sink, the place where the input is taken, and the step that hands it to the sink's function. The steps
//! between those are left out, since they change with any refactoring and with the choice of the shortest trace.

use std::collections::{BTreeMap, BTreeSet};

use sinkline_domain::{FileId, Loc};
use sinkline_ir::{Arg, Constant, Function, Instr, Key, Op, Span};
use sinkline_project::display_path;
use sinkline_report::stable_hash;
use sinkline_rules::Finding;

use crate::fingerprint::words_of;
use crate::workspace::Workspace;

/// The sink, the source and the handover, as far as it has them.
type Way = Vec<Loc>;

fn holds(span: Span, loc: Loc) -> bool {
    span.start <= loc.start && loc.end <= span.end
}

impl Workspace {
    /// For each finding, the fingerprint of each of its traces. They are unique within the sink's file.
    pub fn fingerprints_of_ways(&self, findings: &[Finding]) -> Vec<Vec<String>> {
        let described = findings.iter().map(|finding| {
            let traces = std::iter::once(&finding.trace).chain(&finding.other_traces);
            let ways = traces.map(|trace| self.way_of(finding.loc, trace));
            ways.map(|way| ((finding.loc.file, self.describe_way(finding, &way)), (!finding.is_witnessed, way)))
                .collect()
        });
        let described: Vec<Vec<_>> = described.collect();
        // Ways that read the same are numbered, the witnessed ones first so that a possible one displaces none.
        let mut alike = BTreeMap::<&(FileId, String), BTreeSet<&(bool, Way)>>::new();
        described.iter().flatten().for_each(|(text, way)| _ = alike.entry(text).or_default().insert(way));
        let fingerprint = |(text, way): &((FileId, String), (bool, Way))| {
            stable_hash(&format!("{}\0{}", alike[text].iter().take_while(|&&other| other < way).count(), text.1))
        };
        described.iter().map(|ways| ways.iter().map(fingerprint).collect()).collect()
    }

    fn way_of(&self, sink: Loc, trace: &[(Loc, String)]) -> Way {
        let mut steps = trace.iter().map(|&(loc, _)| loc).filter(|&loc| self.program.is_users(loc));
        let owner = self.owner_of(sink);
        let is_outside = |loc: &Loc| loc.file != sink.file || owner.as_ref().is_some_and(|it| !holds(it.0, *loc));
        let source = steps.next();
        let handover = source.filter(is_outside).and_then(|_| steps.rfind(is_outside));
        [Some(sink), source, handover].into_iter().flatten().collect()
    }

    fn describe_way(&self, finding: &Finding, way: &[Loc]) -> String {
        let path_of = |loc: Loc| &self.paths[loc.file.0 as usize];
        let places = way.iter().map(|&loc| {
            let owner = self.owner_of(loc).map(|(_, name)| name).unwrap_or_default();
            format!("\0{}\0{owner}\0{}", display_path(path_of(loc), path_of(finding.loc)), self.words_at(loc))
        });
        std::iter::once(finding.rule.name().to_owned()).chain(places).collect()
    }

    /// The nearest function around `loc` that has a name or is given a route's path, or else the nearest of all.
    fn owner_of(&self, loc: Loc) -> Option<(Span, String)> {
        let code = &self.program.module(loc.file).code;
        let mut around = code.functions.iter().skip(1).rev().filter(|function| holds(function.span, loc)).peekable();
        let nearest = around.peek().map(|function| (function.span, String::new()));
        let named = around.find_map(|function| {
            let route = || self.route_of(Loc::new(loc.file, function.span), code.function(function.parent?));
            Some((function.span, function.name.map(|name| name.as_str().to_owned()).or_else(route)?))
        });
        named.or(nearest)
    }

    /// The method and the path of a call such as `app.get('/items', …)` around the `handler`, in the function `outer`.
    /// It goes by the text alone, so that it does not depend on which programs have been surveyed.
    fn route_of(&self, handler: Loc, outer: &Function) -> Option<String> {
        let instrs = || outer.blocks.iter().flat_map(|block| &block.instrs);
        instrs().filter(|call| holds(call.span, handler)).find_map(|call| {
            let Op::Invoke { key: Key::Named(method), ref args, .. } = call.op else { return None };
            let &Arg::Value(first) = args.first()? else { return None };
            let is_argument = |it: &&Instr| it.dst == Some(first) && holds(call.span, Loc::new(handler.file, it.span));
            let before = instrs().filter(is_argument).rfind(|instr| instr.span.end <= handler.start)?;
            let Op::Const(Constant::String(path)) = before.op else { return None };
            Some(format!("{method} {path}"))
        })
    }

    /// Up to the first callback, whose body can change without making the call another one.
    pub fn words_at(&self, Loc { file, start, end }: Loc) -> String {
        let starts = self.program.module(file).code.functions.iter().skip(1).map(|function| function.span.start);
        let end = starts.filter(|inner| (start + 1..end).contains(inner)).min().unwrap_or(end);
        words_of(self.texts[file.0 as usize].get(start as usize..end as usize).unwrap_or_default())
    }
}
