//! Writes JavaScript for a lowered module. It checks for a sealed value wherever the engine would not, and can start
//! and stop between any two instructions. Names and strings of the program appear in it only as JSON literals.

use std::fmt::{self, Display, Write};
use std::sync::Arc;

use sinkline_domain::FunctionRef;
use sinkline_ir::{
    Arg, Atom, BinaryOperator, Block, BlockId, Constant, Definition, Exit, Function, FunctionId, FunctionKind, Key,
    Module, Op, Reg, Test, ToJsString, UnaryOperator,
};

use crate::json;
use crate::wire::ClosureShape;

/// The engine cannot pass many more arguments.
const MAX_OPERANDS: usize = 20_000;

/// A run stops where it asks for the text of a longer function.
const MAX_SOURCE_BYTES: u32 = 2048;

const PROLOGUE: &str = "(R=>{'use strict';const{tick:t,unsealed:u,get:g,set:s,call:c,loadCell:l}=R;return[";
/// A part is compiled once for as long as it stays the same, whatever becomes of the rest of its file.
const FUNCTIONS_PER_PART: usize = 32;

macro_rules! put {
    ($writer:expr, $($format:tt)*) => { _ = write!($writer.text, $($format)*) };
}

/// An instruction, or the exit of a block if `instr` is past its last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub function: FunctionId,
    pub block: BlockId,
    pub instr: u32,
}

pub struct Script {
    /// An expression for each run of its functions.
    pub(crate) parts: Vec<Arc<str>>,
    /// In ascending order. The script knows each by its place here.
    sites: Vec<Site>,
}

impl Script {
    /// `is_runnable` tells which functions a run may enter.
    pub fn new(module: &Module, is_inspected: bool, is_runnable: &dyn Fn(FunctionId) -> bool) -> Self {
        let sites_of = |(function, code): (u32, &Function)| {
            let blocks = (0..).map(BlockId).zip(&code.blocks);
            let of_block = |(block, code): (BlockId, &Block)| {
                (0..=code.instrs.len() as u32).map(move |instr| Site { function: FunctionId(function), block, instr })
            };
            blocks.flat_map(of_block).collect::<Vec<_>>()
        };
        let sites: Vec<_> = (0..).zip(&module.functions).flat_map(sites_of).collect();
        let part = |(place, functions): (usize, &[Function])| {
            let first = (place * FUNCTIONS_PER_PART) as u32;
            let site = sites.partition_point(|site| site.function.0 < first);
            let mut writer = Writer { module, is_inspected, is_runnable, text: PROLOGUE.to_owned(), site };
            functions.iter().for_each(|function| writer.function(function));
            Arc::from(writer.text + "]})")
        };
        Self { parts: module.functions.chunks(FUNCTIONS_PER_PART).enumerate().map(part).collect(), sites }
    }

    pub fn site(&self, number: u64) -> Option<Site> {
        self.sites.get(usize::try_from(number).ok()?).copied()
    }

    pub fn number_of(&self, site: Site) -> u64 {
        self.sites.partition_point(|&earlier| earlier < site) as u64
    }
}

pub fn shape_of(function: FunctionRef, code: &Function, is_runnable: bool) -> ClosureShape {
    ClosureShape {
        function: function.into(),
        name: code.own_name.map(|name| name.to_string()),
        length: code.length,
        is_constructible: code.is_constructible(),
        is_runnable: is_runnable && !code.is_async && !code.is_generator,
    }
}

struct Writer<'m> {
    module: &'m Module,
    is_inspected: bool,
    is_runnable: &'m dyn Fn(FunctionId) -> bool,
    text: String,
    /// The number of the next.
    site: usize,
}

fn list<T, D: Display>(items: impl IntoIterator<Item = T>, each: impl FnMut(T) -> D) -> String {
    let mut text = String::new();
    items.into_iter().map(each).for_each(|item| _ = write!(text, "{item},"));
    text.pop();
    text
}

fn r(reg: Reg) -> impl Display {
    fmt::from_fn(move |out| out.write_char('r').and_then(|()| reg.0.fmt(out)))
}

fn name(name: Atom) -> String {
    if name.is_symbol() { format!("R.symbolFor({})", json(&name.as_str())) } else { json(&name.as_str()) }
}

fn key(key: Key) -> String {
    match key {
        Key::Named(named) => name(named),
        Key::Computed(reg) => r(reg).to_string(),
    }
}

/// A call of `plain` with `before` and the arguments, or of `spreading` with those as a list.
fn applied((plain, spreading): (&str, &str), before: &str, args: &[Arg]) -> String {
    if args.iter().all(|arg| matches!(arg, Arg::Value(_))) {
        return format!("{plain}({before}{})", list(args, |&(Arg::Value(reg) | Arg::Spread(reg))| r(reg)));
    }
    let pairs = list(args, |arg| match *arg {
        Arg::Value(reg) => format!("0,{}", r(reg)),
        Arg::Spread(reg) => format!("1,{}", r(reg)),
    });
    format!("{spreading}({before}R.gather({pairs}))")
}

impl Writer<'_> {
    fn function(&mut self, code: &Function) {
        let starts: Vec<_> = (code.blocks.iter())
            .scan(self.site, |next, block| Some(std::mem::replace(next, *next + block.instrs.len() + 1)))
            .collect();
        let registers = || (0..code.register_count).map(Reg);
        put!(self, "{{run(f,k,a){{let {},p={};", list(registers(), r), starts[0]);
        put!(
            self,
            "if(f.registers){{a=f.registers;p=f.at;{}}}else{{",
            list(registers(), |reg| format!("{}=a[{}]", r(reg), reg.0))
        );
        self.parameters(code);
        self.text += "}for(;;)try{switch(p){";
        for block in &code.blocks {
            put!(self, "case {}:", self.site);
            if self.is_inspected {
                put!(self, "R.visit(f,{});", self.site);
            }
            for instr in &block.instrs {
                self.instruction(code, &instr.op, instr.dst);
                self.site += 1;
                if instr.op.is_call() {
                    put!(self, "case {}:", self.site);
                }
            }
            self.exit(&block.exit, &starts);
            self.site += 1;
        }
        put!(self, "default:R.stop()}}}}catch(e){{if(R.isStopped()){{f.registers=[{}];throw e}}", list(registers(), r));
        let mut guarded = String::new();
        for (block, start) in code.blocks.iter().zip(&starts) {
            if let Some(handler) = block.handler {
                let test = format!("p>={start}&&p<={}", start + block.instrs.len());
                put!(
                    self,
                    "p=f.at;if({test}){{{}=R.caught(e);p={};continue}}",
                    r(handler.exception),
                    starts[handler.block.0 as usize]
                );
                _ = write!(guarded, "{test}||");
            }
        }
        let role = match code.kind {
            FunctionKind::BaseConstructor => "class",
            FunctionKind::DerivedConstructor => "derived",
            _ => "function",
        };
        // The span of a method does not start where its text does.
        let is_given = code.kind != FunctionKind::Method && code.span.size() <= MAX_SOURCE_BYTES;
        let source = self.module.source.as_deref().filter(|_| is_given);
        let source = source.and_then(|text| text.get(code.span.start as usize..code.span.end as usize));
        let (boxes_this, is_factory) = (code.uses_this && !code.is_strict, code.is_factory());
        put!(
            self,
            "R.unwind();throw e}}}},isGuarded:p=>{guarded}false,role:'{role}',boxesThis:{boxes_this},isFactory:{is_factory},"
        );
        put!(self, "source:{},isReached:false}},", json(&source));
    }

    fn parameters(&mut self, code: &Function) {
        put!(self, "{}=f.self;{}=f.callee;{}=f.newTarget;", r(Reg::THIS), r(Reg::CALLEE), r(Reg::NEW_TARGET));
        for (index, &capture) in code.captures.iter().enumerate() {
            put!(self, "{}=k[{index}];", r(capture));
        }
        for (index, param) in code.params.iter().enumerate() {
            put!(self, "{}=a[{index}];", r(param.reg));
        }
        if let Some(rest) = code.rest {
            put!(self, "{}=R.rest(f,a,{});", r(rest.reg), code.params.len());
        }
        if let Some(arguments) = code.arguments {
            put!(self, "{}=R.newArguments(f,a,{});", r(arguments), code.is_strict);
        }
    }

    fn instruction(&mut self, code: &Function, op: &Op, dst: Option<Reg>) {
        let (at, mut operands) = (self.site, 0);
        op.operands(&mut |_| operands += 1);
        let expression = if operands > MAX_OPERANDS { None } else { self.expression(op, code.is_strict) };
        if expression.is_none() || !matches!(op, Op::Const(_) | Op::Move(_) | Op::Probe(_)) {
            put!(self, "t(f,{at});");
        }
        let expression = expression.unwrap_or_else(|| "R.stop()".to_owned());
        match dst {
            Some(dst) => put!(self, "{}={expression};", r(dst)),
            None => put!(self, "{expression};"),
        }
    }

    /// `None` for what only the abstract interpreter can do.
    fn expression(&self, op: &Op, is_strict: bool) -> Option<String> {
        const CALL: (&str, &str) = ("c", "R.callWith");
        Some(match *op {
            Op::Const(constant) => match constant {
                Constant::Undefined => "void 0".to_owned(),
                Constant::Null => "null".to_owned(),
                Constant::Bool(truth) => truth.to_string(),
                Constant::Number(zero @ 0.0) if zero.is_sign_negative() => "-0".to_owned(),
                Constant::Number(number) => number.to_js_string(),
                Constant::String(text) => name(text),
                Constant::AnyString => "R.unknownString()".to_owned(),
                Constant::BigInt | Constant::Unknown => return None,
            },
            Op::Move(source) => r(source).to_string(),
            Op::NewCell => "R.newCell()".to_owned(),
            Op::LoadCell(cell) => format!("l({})", r(cell)),
            Op::StoreCell { cell, value, .. } => format!("R.storeCell({},{})", r(cell), r(value)),
            Op::LoadSlot(slot) => format!("l(R.slot(f,{slot}))"),
            Op::StoreSlot { slot, value, .. } => format!("R.storeCell(R.slot(f,{slot}),{})", r(value)),
            Op::LoadGlobal(global) | Op::ProbeGlobal(global) => format!("g(R.global(),{})", name(global)),
            Op::StoreGlobal { name: global, value } => format!("s(false,R.global(),{},{})", name(global), r(value)),
            Op::NewObject => "R.newObject()".to_owned(),
            Op::NewArray(ref items) => applied(("R.newArray", "R.arrayOf"), "", items),
            Op::NewRegExp { pattern, flags } => format!("R.newRegExp({},{})", name(pattern), name(flags)),
            Op::NewClosure { function: id, ref captures } => {
                let shape = shape_of(
                    FunctionRef { file: Default::default(), id },
                    self.module.function(id),
                    (self.is_runnable)(id),
                );
                let (name, captures) = (json(&shape.name), list(captures, |&reg| r(reg)));
                format!(
                    "R.newClosure(f,{},{name},{},{},{},{captures})",
                    id.0, shape.length, shape.is_constructible, shape.is_runnable
                )
            }
            Op::Get { object, key: read } => format!("g({},{})", r(object), key(read)),
            Op::GetCallee { object, key } => format!("g({},{})", r(object), r(key)),
            Op::Set { object, key: written, value } => {
                format!("s({is_strict},{},{},{})", r(object), key(written), r(value))
            }
            Op::Super { holder, key: read, this, value: None } => format!("g({},{},{})", r(this), key(read), r(holder)),
            Op::Super { holder, key: written, this, value: Some(value) } => {
                format!("s(true,{},{},{},{})", r(this), key(written), r(value), r(holder))
            }
            Op::Define { object, key: defined, value, definition } => {
                let definition = match definition {
                    Definition::Field => "field",
                    Definition::Method => "method",
                    Definition::Getter => "get",
                    Definition::Setter => "set",
                };
                format!("R.define({},{},{},'{definition}')", r(object), key(defined), r(value))
            }
            Op::Delete { object, key: deleted } => format!("R.remove({is_strict},{},{})", r(object), key(deleted)),
            Op::SetPrototype { object, prototype } => format!("R.setPrototype({},{})", r(object), r(prototype)),
            Op::CopyProperties { object, source, ref except } => {
                format!("R.copy({},{},{})", r(object), r(source), list(except, |&left| name(left)))
            }
            Op::Inherit { class, parent } => format!("R.inherit({},{})", r(class), r(parent)),
            Op::Unary(UnaryOperator::Void, _) | Op::Resume { .. } => "void 0".to_owned(),
            Op::Unary(UnaryOperator::Delete, _) => "true".to_owned(),
            Op::Unary(operator, operand) => format!("{} u({})", operator.as_str(), r(operand)),
            Op::Binary(BinaryOperator::Addition, left, right) => format!("R.add({},{})", r(left), r(right)),
            Op::Binary(BinaryOperator::Instanceof, left, right) => format!("R.instanceOf({},{})", r(left), r(right)),
            Op::Binary(operator, left, right) => format!("u({}) {} u({})", r(left), operator.as_str(), r(right)),
            Op::Concat(ref parts) => format!("R.concat({})", list(parts, |&part| r(part))),
            Op::Call { callee, this, ref args } => applied(
                CALL,
                &format!("{},{},", r(callee), this.map_or("void 0".to_owned(), |this| r(this).to_string())),
                args,
            ),
            Op::Invoke { object, key: method, ref args } => {
                applied(CALL, &format!("g({0},{1}),{0},", r(object), key(method)), args)
            }
            Op::Construct { callee, new_target, ref args } => {
                applied(("R.construct", "R.constructWith"), &format!("{},{},", r(callee), r(new_target)), args)
            }
            Op::Recheck { object, keys, index } => format!("R.recheck({},g({},{}))", r(object), r(keys), r(index)),
            Op::Keys(object) => format!("R.keys({})", r(object)),
            Op::ToList(iterable) => format!("R.toList({})", r(iterable)),
            Op::ListTail(items, from) => format!("R.tail({},{from})", r(items)),
            Op::Probe(value) => format!("R.probe(f,{},{})", self.site, r(value)),
            Op::MayFail => "R.mayFail(f)".to_owned(),
            Op::MappedArgument { arguments, index, value } => {
                format!("R.mappedArgument({},{index},{})", r(arguments), r(value))
            }
            Op::SyncArgument { arguments, index, value } => {
                format!("R.syncArgument({},{index},{})", r(arguments), r(value))
            }
            Op::NewData(_)
            | Op::Decorate { .. }
            | Op::Element { .. }
            | Op::Await(_)
            | Op::Yield(_)
            | Op::Import(_)
            | Op::ImportOneOf { .. }
            | Op::DefaultOf(_)
            | Op::NamespaceOf(_)
            | Op::ExportAll(_)
            | Op::DirectEval { .. }
            | Op::Resolved(_) => return None,
        })
    }

    fn exit(&mut self, exit: &Exit, starts: &[usize]) {
        let start = |block: BlockId| starts[block.0 as usize];
        put!(self, "t(f,{});", self.site);
        match *exit {
            Exit::Jump(target) => put!(self, "p={};continue;", start(target)),
            Exit::Branch { test, value, yes, no } => {
                let test = match test {
                    Test::Truthy => "",
                    Test::Nullish => "==null",
                    Test::Undefined => "===void 0",
                };
                put!(self, "p=u({}){test}?{}:{};continue;", r(value), start(yes), start(no));
            }
            Exit::Next { list, index, item, body, done } => {
                let [list, index, item] = [list, index, item].map(r);
                put!(
                    self,
                    "if(u({index})<u(g({list},'length'))){{{item}=g({list},{index});{index}++;p={}}}",
                    start(body)
                );
                put!(self, "else p={};continue;", start(done));
            }
            Exit::Return(value, _) => put!(self, "if(!f.parent)R.stop();return {};", r(value)),
            Exit::Throw(value, _) => put!(self, "throw {};", r(value)),
        }
    }
}
