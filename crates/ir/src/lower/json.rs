//! A JSON file, as a module that exports its data.

use super::builder::Builder;
use crate::{Data, Function, Key, Module, Op, Span, atom};

pub(crate) fn json_module(data: Data, span: Span) -> Module {
    let mut code = Builder::new(Module::BODY, Function { span, ..Function::default() });
    let (object, value) = (code.register(), code.register());
    code.push(Some(object), Op::LoadSlot(Module::MODULE_SLOT), Span::default());
    code.push(Some(value), Op::NewData(Box::new(data)), span);
    code.push(None, Op::Set { object, key: Key::Named(atom!("exports")), value }, span);
    Module {
        functions: vec![code.finish()],
        slot_count: Module::EXPORTS_SLOT + 1,
        reassigned_slots: Vec::new(),
        specifiers: Vec::new(),
        is_esm: false,
        is_amd: false,
        callee_names: Vec::new(),
        lint_comments: Vec::new(),
        source: None,
    }
}
