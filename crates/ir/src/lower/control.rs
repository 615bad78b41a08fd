//! Jumps and the statements that catch them: labels, `switch` and `try`.

use oxc_ast::ast::*;

use super::Lowerer;
use crate::{BlockId, Exit, Handler, Op, Test, atom};

/// A statement that a jump can target or has to pass through.
#[derive(Clone)]
pub(super) enum Frame<'a> {
    Target {
        labels: Vec<&'a str>,
        break_to: BlockId,
        continue_to: Option<BlockId>,
        takes_bare_break: bool,
    },
    /// A protected region, with the handler that applies outside it.
    Try {
        outer: Option<Handler>,
        finalizer: Option<Finalizer<'a>>,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Finalizer<'a> {
    Block(&'a BlockStatement<'a>),
    /// The resources of a `using` declaration.
    Dispose(&'a VariableDeclaration<'a>),
}

impl<'a> Lowerer<'a> {
    pub(super) fn within_frame(&mut self, frame: Frame<'a>, lower: impl FnOnce(&mut Self)) {
        self.code.frames.push(frame);
        lower(self);
        self.code.frames.pop();
    }

    /// Emits a copy of each `finally` block above frame `depth`, and then the jump itself.
    fn unwind(&mut self, depth: usize, jump: impl FnOnce(&mut Self)) {
        let handler = self.code.handler;
        let mut left = Vec::new();
        while self.code.frames.len() > depth {
            left.extend(self.code.frames.pop());
            if let Some(&Frame::Try { outer, finalizer: Some(finalizer) }) = left.last() {
                self.code.set_handler(outer);
                self.finalize(finalizer);
            }
        }
        jump(self);
        self.code.frames.extend(left.into_iter().rev());
        self.code.handler = handler;
    }

    fn jump_out(&mut self, label: Option<&LabelIdentifier<'a>>, is_break: bool) {
        let target = self.code.frames.iter().enumerate().rev().find_map(|(depth, frame)| {
            let Frame::Target { labels, break_to, continue_to, takes_bare_break } = frame else { return None };
            let is_meant = label.map_or(*takes_bare_break, |label| labels.contains(&label.name.as_str()));
            let target = if is_break { Some(*break_to) } else { *continue_to };
            target.filter(|_| is_meant).map(|target| (depth, target))
        });
        if let Some((depth, target)) = target {
            self.unwind(depth + 1, |this| this.code.jump(target));
        }
    }

    pub(super) fn break_(&mut self, label: Option<&LabelIdentifier<'a>>) {
        self.jump_out(label, true);
    }

    pub(super) fn continue_(&mut self, label: Option<&LabelIdentifier<'a>>) {
        self.jump_out(label, false);
    }

    pub(super) fn return_(&mut self, return_: &'a ReturnStatement<'a>) {
        let value = return_.argument.as_ref().map(|argument| self.expression(argument));
        self.unwind(0, |this| match value {
            Some(value) if this.code.function.kind == crate::FunctionKind::DerivedConstructor => {
                let value = this.short_circuit(LogicalOperator::Coalesce, value, |_| crate::Reg::THIS);
                this.code.exit(Exit::Return(value, return_.span));
            }
            Some(value) => this.code.exit(Exit::Return(value, return_.span)),
            None => this.code.return_nothing(),
        });
    }

    pub(super) fn labelled_block(&mut self, statement: &'a Statement<'a>, labels: Vec<&'a str>) {
        let break_to = self.code.label();
        let frame = Frame::Target { labels, break_to, continue_to: None, takes_bare_break: false };
        self.within_frame(frame, |this| this.statement(statement));
        self.code.place(break_to);
    }

    pub(super) fn switch(&mut self, switch: &'a SwitchStatement<'a>) {
        let subject = self.expression(&switch.discriminant);
        self.enter_scope(switch.scope_id());
        switch.cases.iter().for_each(|case| self.hoist_functions(&case.consequent));
        let break_to = self.code.label();
        let bodies: Vec<_> = switch.cases.iter().map(|_| self.code.label()).collect();
        let mut otherwise = break_to;
        for (case, &body) in switch.cases.iter().zip(&bodies) {
            let Some(test) = &case.test else {
                otherwise = body;
                continue;
            };
            self.with_temporaries(|this| {
                let candidate = this.expression(test);
                let matches = this.value(Op::Binary(BinaryOperator::StrictEquality, subject, candidate), case.span);
                this.code.jump_if(Test::Truthy, matches, true, body);
            });
        }
        self.code.jump(otherwise);
        let frame = Frame::Target { labels: Vec::new(), break_to, continue_to: None, takes_bare_break: true };
        self.within_frame(frame, |this| {
            for (case, &body) in switch.cases.iter().zip(&bodies) {
                this.code.place(body);
                this.statements(&case.consequent);
            }
        });
        self.code.place(break_to);
    }

    pub(super) fn try_(&mut self, try_: &'a TryStatement<'a>) {
        let Some(finalizer) = try_.finalizer.as_deref() else { return self.try_catch(try_) };
        self.with_finalizer(Finalizer::Block(finalizer), |this| this.try_catch(try_));
    }

    pub(super) fn with_finalizer(&mut self, finalizer: Finalizer<'a>, lower: impl FnOnce(&mut Self)) {
        let end = self.code.label();
        let handler = self.protect(Some(finalizer), lower);
        self.finalize(finalizer);
        self.code.jump(end);
        self.code.place(handler.block);
        self.finalize(finalizer);
        self.code.exit(Exit::Throw(handler.exception, Span::default()));
        self.code.place(end);
    }

    fn finalize(&mut self, finalizer: Finalizer<'a>) {
        let declaration = match finalizer {
            Finalizer::Block(block) => return self.block(block),
            Finalizer::Dispose(declaration) => declaration,
        };
        for binding in
            declaration.declarations.iter().rev().filter_map(|declarator| declarator.id.get_binding_identifier())
        {
            let (resource, span, done) =
                (self.load(binding.symbol_id(), binding.span), binding.span, self.code.label());
            self.effect(Op::MayFail, span);
            self.code.jump_if(Test::Nullish, resource, true, done);
            let first = if declaration.kind.is_await() { atom!(@"asyncDispose") } else { atom!(@"dispose") };
            let method = self.get(resource, first, span);
            let callee = self
                .short_circuit(LogicalOperator::Coalesce, method, |this| this.get(resource, atom!(@"dispose"), span));
            self.code.jump_if(Test::Nullish, callee, true, done);
            self.effect(Op::Call { callee, this: Some(resource), args: Box::default() }, span);
            self.code.place(done);
        }
    }

    fn try_catch(&mut self, try_: &'a TryStatement<'a>) {
        let Some(catch) = &try_.handler else { return self.block(&try_.block) };
        let end = self.code.label();
        let handler = self.protect(None, |this| this.block(&try_.block));
        self.code.jump(end);
        self.code.place(handler.block);
        self.enter_scope(catch.scope_id());
        self.enter_scope(catch.body.scope_id());
        if let Some(param) = &catch.param {
            self.bind(&param.pattern, handler.exception);
        }
        self.body(&catch.body.body);
        self.code.place(end);
    }

    /// Lowers a region whose exceptions go to the handler that is returned, for the caller to place.
    fn protect(&mut self, finalizer: Option<Finalizer<'a>>, lower: impl FnOnce(&mut Self)) -> Handler {
        let outer = self.code.handler;
        let handler = Handler { block: self.code.label(), exception: self.code.temporary() };
        self.code.set_handler(Some(handler));
        self.within_frame(Frame::Try { outer, finalizer }, lower);
        self.code.set_handler(outer);
        handler
    }
}
