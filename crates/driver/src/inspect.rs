//! What the analysis knows about a project: values, call edges, and measures of precision.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use sinkline_analysis::Analysis;
use sinkline_domain::{CharSet, FileId, FunctionRef, Kinds, Loc, Num, SourceClass, Str};
use sinkline_host::Host;
use sinkline_interp::{Callee, Known, ObjectType, Record, Survey};
use sinkline_ir::{FunctionId, Op};
use sinkline_project::{LineIndex, ProgramKind};

use crate::analysis::Services;
use crate::assemble::Results;
use crate::config::config_for;
use crate::progress::Bar;
use crate::settings::Settings;
use crate::summaries::Kept;
use crate::unit::Unit;
use crate::workspace::{Focus, Workspace};
use crate::{Request, ScanError, real_folder, threads};

/// The parts to give besides the measures.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Inspection {
    /// Every expression, with its value if it is reached.
    points: bool,
    /// Only the expressions that are written exactly so.
    only_code: Option<String>,
    calls: bool,
    /// Only what loading the files leads to.
    whole_program: bool,
    /// Whether to stop once a run has stepped down.
    gives_up: bool,
    /// Whether the files define all the globals that the engine does not, as a model of a host does.
    closed_world: bool,
}

struct Inspector<'w> {
    workspace: &'w Workspace,
    record: Record,
    lines: Vec<OnceLock<LineIndex<'w>>>,
}

pub fn inspect(request: &Request, inspection: &Inspection, host: Host) -> Result<Value, ScanError> {
    threads::run(|| {
        let cwd = real_folder(&request.cwd)?;
        let mut selection = crate::scan::select(request, &cwd)?;
        selection.is_inspected = true;
        let mut settings = settings_for(request, &selection, &cwd)?;
(settings.surveys, settings.analysis.budget) = (false, settings.inspection_budget);
        settings.analysis.skips_unreached = inspection.whole_program;
        settings.analysis.is_closed_world = inspection.closed_world;
        settings.analysis.gives_up = inspection.gives_up;
        let mut workspace = Workspace::load(&cwd, &selection, &settings, Focus::All, Kept::default());
        if let Some(code) = &inspection.only_code {
            keep_probes_of(code, &mut workspace);
        }
        let wanted: Vec<_> = workspace.paths.iter().map(|path| selection.wanted.contains(path)).collect();
        let services = Services::new(Bar::new(request.progress), host, None);
        let units = connected_units(&workspace, &wanted);
        let judge = |unit: &Unit, analysis: Analysis| (workspace.judge(unit, &analysis, &wanted, &settings), analysis.record);
        let (verdicts, records): (Vec<_>, Vec<_>) = workspace.interpret(&Vec::from_iter(&units), &settings, &services, judge).into_iter().unzip();
        let Results { mut incomplete, statistics, .. } = workspace.assemble(verdicts, &wanted);
        incomplete.extend(workspace.problems.iter().filter(|problem| selection.wanted.contains(&problem.path)).map(crate::scan::unread));
        let mut inspector = Inspector { lines: wanted.iter().map(|_| OnceLock::new()).collect(), workspace: &workspace, record: Record::default() };
        records.into_iter().for_each(|record| inspector.record.absorb(record));
        let files: Vec<_> = (0..).zip(wanted).filter(|&(_, is_wanted)| is_wanted).map(|(file, _)| FileId(file)).collect();
        Ok(json!({
            "measures": inspector.measures(&files),
            "points": inspection.points.then(|| inspector.points(&files)),
            "calls": inspection.calls.then(|| inspector.calls(&files)),
            "throwing": inspector.record.throwing.iter().map(|file| workspace.names[file.0 as usize].as_str()).collect::<Value>(),
            "incomplete": incomplete,
            "stats": BTreeMap::from_iter(statistics.named(true)),
        }))
    })
    .map_err(ScanError::new)?
}

/// Those of the first wanted file that has a config.
pub(crate) fn settings_for(
    request: &Request,
    selection: &sinkline_project::Selection,
    cwd: &std::path::Path,
) -> Result<Settings, ScanError> {
    let config = selection.wanted.iter().find_map(|file| config_for(request, file, cwd));
    config.map_or_else(|| Settings::new(&request.settings, cwd), |config| Settings::new(&config.settings, config.root))
}

/// Each set of files that imports connect is one program here, so that every expression has one value.
fn connected_units(workspace: &Workspace, wanted: &[bool]) -> Vec<Unit> {
    let units = workspace.program.units().into_iter().filter(|files| files.iter().any(|file| wanted[file.0 as usize]));
    units
        .map(|files| Unit {
            digests: OnceLock::new(),
            survey: Some(Survey::default()),
            kind: ProgramKind::Package,
            own: files.clone(),
            files,
        })
        .collect()
}

fn keep_probes_of(code: &str, workspace: &mut Workspace) {
    for (module, text) in workspace.program.modules.iter_mut().zip(&workspace.texts) {
        let functions = std::sync::Arc::get_mut(&mut module.code).into_iter().flat_map(|code| &mut code.functions);
        for block in functions.flat_map(|function| &mut function.blocks) {
            block.instrs.retain(|instr| !matches!(instr.op, Op::Probe(_)) || instr.span.source_text(text) == code);
        }
    }
}

impl Inspector<'_> {
    fn place(&self, loc: Loc) -> Map<String, Value> {
        let Some(text) = self.workspace.texts.get(loc.file.0 as usize) else { return Map::new() };
        let lines = self.lines[loc.file.0 as usize].get_or_init(|| LineIndex::new(text));
        let (start, end) = (lines.position(loc.start), lines.position(loc.end));
        let numbers =
            [("line", start.line), ("column", start.column), ("endLine", end.line), ("endColumn", end.column)];
        let file = ("file".to_owned(), json!(self.workspace.names[loc.file.0 as usize]));
        std::iter::once(file).chain(numbers.map(|(key, number)| (key.to_owned(), json!(number)))).collect()
    }

    fn functions(&self, file: FileId) -> &[sinkline_ir::Function] {
        &self.workspace.program.module(file).code.functions
    }

    fn points(&self, files: &[FileId]) -> Value {
        let mut locs = Vec::new();
        for &file in files {
            let instrs =
                self.functions(file).iter().flat_map(|function| &function.blocks).flat_map(|block| &block.instrs);
            locs.extend(
                instrs.filter(|instr| matches!(instr.op, Op::Probe(_))).map(|instr| Loc::new(file, instr.span)),
            );
        }
        locs.sort_unstable();
        locs.dedup();
        let point = |loc| {
            let mut point = self.place(loc);
            point.insert(
                "value".to_owned(),
                self.record.values.get(&loc).map_or(Value::Null, |known| self.describe(known)),
            );
            point
        };
        locs.into_iter().map(point).collect()
    }

    fn describe(&self, known: &Known) -> Value {
        let kinds = [
            (Kinds::UNDEFINED, "undefined"),
            (Kinds::NULL, "null"),
            (Kinds::TRUE, "true"),
            (Kinds::FALSE, "false"),
            (Kinds::BIGINT, "bigint"),
            (Kinds::SYMBOL, "symbol"),
            (Kinds::OPAQUE_OBJECT, "opaque object"),
            (Kinds::OPAQUE_ARRAY, "opaque array"),
            (Kinds::OPAQUE_FUNCTION, "opaque function"),
            (Kinds::SHARED_PROTOTYPE, "shared prototype"),
            (Kinds::CONSTRUCTOR, "built-in constructor"),
        ];
        let objects = known.objects.iter().map(|&(site, of)| {
            let mut object = self.place(site);
            let of = match of {
                ObjectType::Object => "object",
                ObjectType::Array => "array",
                ObjectType::Function => "function",
            };
            object.insert("type".to_owned(), json!(of));
            object
        });
        let classes = SourceClass::ALL.into_iter().filter(|class| known.classes & class.bit() != 0);
        json!({
            "kinds": kinds.into_iter().filter(|&(kind, _)| known.kinds.intersects(kind)).map(|(_, name)| name).collect::<Value>(),
            // As text, since JSON has no NaN, infinity or minus zero.
            "number": match known.number {
                Num::None => Value::Null,
                Num::Exact(bits) => json!(format!("{:?}", f64::from_bits(bits)).replace("inf", "Infinity").trim_end_matches(".0")),
                Num::Positive | Num::Natural => json!("natural"),
                Num::Any => json!("any"),
            },
            "string": describe_string(&known.string),
            "objects": objects.collect::<Value>(),
            "untrusted": classes.map(|class| format!("{class:?}").to_lowercase()).collect::<Value>(),
        })
    }

    fn function(&self, function: FunctionRef) -> Map<String, Value> {
        let mut described = self.place(self.workspace.program.place_of(function));
        let name = self.workspace.program.function(function).name.map(|name| name.as_str());
        described.insert("name".to_owned(), json!(if function.id.0 == 0 { Some("(module)") } else { name }));
        described
    }

    fn calls(&self, files: &[FileId]) -> Value {
        let edges = self.record.calls.iter().filter(|(site, _)| files.binary_search(&site.file).is_ok()).map(|&(site, callee)| {
            let is_around = |function: &sinkline_ir::Function| function.span.start <= site.start && site.end <= function.span.end;
            let caller = FunctionId(self.functions(site.file).iter().rposition(is_around).unwrap_or(0) as u32);
            let is_entry = matches!(callee, Callee::Function(function) if self.workspace.program.place_of(function) == site);
            let callee = match callee {
                Callee::Function(function) => self.function(function).into(),
                Callee::Named(name) => json!({ "name": name }),
                Callee::Unknown => Value::Null,
            };
            json!({ "site": self.place(site), "caller": (!is_entry).then(|| self.function(FunctionRef { file: site.file, id: caller })), "callee": callee })
        });
        edges.collect()
    }

    fn measures(&self, files: &[FileId]) -> Value {
        let is_wanted = |file: FileId| files.binary_search(&file).is_ok();
        let accesses: Vec<_> =
            self.record.accesses.iter().filter(|(loc, _)| is_wanted(loc.file)).map(|(_, access)| access).collect();
        let is_entry = |site: Loc, callee: Callee| matches!(callee, Callee::Function(function) if self.workspace.program.place_of(function) == site);
        let mut callees = BTreeMap::<Loc, u32>::new();
        for &(site, _) in
            self.record.calls.iter().filter(|&&(site, callee)| is_wanted(site.file) && !is_entry(site, callee))
        {
            *callees.entry(site).or_default() += 1;
        }
        json!({
            "propertyAccesses": accesses.len(),
            "multipleDereferences": accesses.iter().filter(|access| access.receivers.len() > 1).count(),
            "nonConcreteKeys": accesses.iter().filter(|access| access.has_unknown_key).count(),
            "callSites": callees.len(),
            "multipleCallees": callees.values().filter(|&&count| count > 1).count(),
            "mostCalleesAtOnce": self.record.most_targets,
            "calleesPerCallSite": (f64::from(callees.values().sum::<u32>()) * 100.0 / callees.len().max(1) as f64).round() / 100.0,
            "blocks": files.iter().flat_map(|&file| self.functions(file)).map(|function| function.blocks.len()).sum::<usize>(),
            "reachableBlocks": self.record.blocks.iter().filter(|(function, _)| is_wanted(function.file)).count(),
        })
    }
}

fn describe_string(string: &Str) -> Value {
    let sorted = |atoms: &[sinkline_ir::Atom]| {
        let mut texts: Vec<_> = atoms.iter().map(|atom| atom.as_str()).collect();
        texts.sort_unstable();
        texts
    };
    match string.constants() {
        Some([]) => Value::Null,
        Some(constants) => json!({ "oneOf": sorted(constants) }),
        None => json!({
            "prefix": string.prefix(),
            "suffix": string.suffix(),
            "characters": (string.chars() != CharSet::ALL).then(|| string.chars().listed()),
            "except": sorted(&string.exclusions()),
        }),
    }
}
