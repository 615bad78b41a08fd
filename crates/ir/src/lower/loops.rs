//! Loops. Each is one range of blocks that is entered only at its head.

use oxc_ast::ast::*;
use oxc_semantic::ScopeId;
use oxc_span::GetSpan;

use super::Lowerer;
use super::control::Frame;
use crate::assumptions::{Assumption, assume};
use crate::{BlockId, Constant, Exit, Loop, Op, Reg};

struct LoopLabels {
    head: BlockId,
    end: BlockId,
}

impl<'a> Lowerer<'a> {
    fn open_loop(&mut self, has_test: bool) -> LoopLabels {
        let (head, end) = (self.code.label(), self.code.label());
        self.code.place_loop(head, Loop { end, has_test });
        LoopLabels { head, end }
    }

    fn loop_test(&mut self, test: &'a Expression<'a>, of: &LoopLabels) {
        let go_on = self.code.label();
        self.condition(test, go_on, of.end);
        self.code.place(go_on);
    }

    fn loop_body(&mut self, of: &LoopLabels, labels: Vec<&'a str>, lower: impl FnOnce(&mut Self)) {
        let next = self.code.label();
        let frame = Frame::Target { labels, break_to: of.end, continue_to: Some(next), takes_bare_break: true };
        self.within_frame(frame, lower);
        self.code.place(next);
    }

    fn close_loop(&mut self, of: &LoopLabels) {
        self.code.jump(of.head);
        self.code.place(of.end);
    }

    pub(super) fn while_(&mut self, while_: &'a WhileStatement<'a>, labels: Vec<&'a str>) {
        let loop_ = self.open_loop(can_fail(&while_.test));
        self.loop_test(&while_.test, &loop_);
        self.loop_body(&loop_, labels, |this| this.statement(&while_.body));
        self.close_loop(&loop_);
    }

    pub(super) fn do_while(&mut self, do_while: &'a DoWhileStatement<'a>, labels: Vec<&'a str>) {
        let loop_ = self.open_loop(can_fail(&do_while.test));
        self.loop_body(&loop_, labels, |this| this.statement(&do_while.body));
        self.loop_test(&do_while.test, &loop_);
        self.close_loop(&loop_);
    }

    pub(super) fn for_(&mut self, for_: &'a ForStatement<'a>, labels: Vec<&'a str>) {
        assume(Assumption::LoopHeadsDisposeOfNothing);
        self.enter_scope(for_.scope_id());
        match &for_.init {
            Some(ForStatementInit::VariableDeclaration(variables)) => self.variables(variables),
            Some(init) => _ = self.expression(init.to_expression()),
            None => {}
        }
        self.renew_cells(for_.scope_id());
        let loop_ = self.open_loop(for_.test.as_ref().is_some_and(can_fail));
        if let Some(test) = &for_.test {
            self.loop_test(test, &loop_);
        }
        self.loop_body(&loop_, labels, |this| this.statement(&for_.body));
        self.renew_cells(for_.scope_id());
        if let Some(update) = &for_.update {
            self.expression(update);
        }
        self.close_loop(&loop_);
    }

    pub(super) fn for_in(&mut self, for_in: &'a ForInStatement<'a>, labels: Vec<&'a str>) {
        self.enter_scope(for_in.scope_id());
        // The object can name the loop's variable, which has no value yet.
        let declared = self.code.declaring.len();
        self.code.declaring.extend(self.scoping.iter_bindings_in(for_in.scope_id()));
        let object = self.expression(&for_in.right);
        self.code.declaring.truncate(declared);
        let keys = self.value(Op::Keys(object), for_in.right.span());
        let recheck = |this: &mut Self, index| this.effect(Op::Recheck { object, keys, index }, Span::default());
        self.each_item_after(keys, labels, recheck, |this, key| {
            this.bind_item(for_in.scope_id(), &for_in.left, key);
            this.statement(&for_in.body);
        });
    }

    pub(super) fn for_of(&mut self, for_of: &'a ForOfStatement<'a>, labels: Vec<&'a str>) {
        self.enter_scope(for_of.scope_id());
        let iterable = self.expression(&for_of.right);
        let list = self.value(Op::ToList(iterable), for_of.right.span());
        let resume = |this: &mut Self, _| this.effect(Op::Resume { iterable, list }, for_of.right.span());
        self.each_item_after(list, labels, resume, |this, item| {
            let item = if for_of.r#await { this.value(Op::Await(item), for_of.left.span()) } else { item };
            this.bind_item(for_of.scope_id(), &for_of.left, item);
            this.statement(&for_of.body);
        });
        // Closing the iterator can throw.
        self.effect(Op::MayFail, for_of.span);
    }

    pub(super) fn each_item(&mut self, list: Reg, labels: Vec<&'a str>, lower: impl FnOnce(&mut Self, Reg)) {
        self.each_item_after(list, labels, |_, _| {}, lower);
    }

    /// `prepare` comes before each item is taken, and is given its index.
    fn each_item_after(
        &mut self,
        list: Reg,
        labels: Vec<&'a str>,
        prepare: impl FnOnce(&mut Self, Reg),
        lower: impl FnOnce(&mut Self, Reg),
    ) {
        let (index, item) = (self.constant(Constant::Number(0.0)), self.code.temporary());
        let loop_ = self.open_loop(true);
        prepare(self, index);
        let body = self.code.label();
        self.code.exit(Exit::Next { list, index, item, body, done: loop_.end });
        self.code.place(body);
        self.loop_body(&loop_, labels, |this| lower(this, item));
        self.close_loop(&loop_);
    }

    fn bind_item(&mut self, scope: ScopeId, left: &'a ForStatementLeft<'a>, item: Reg) {
        self.enter_scope(scope);
        match left {
            ForStatementLeft::VariableDeclaration(variables) => {
                variables.declarations.iter().for_each(|declarator| self.bind(&declarator.id, item));
            }
            _ => self.assign(left.to_assignment_target(), item),
        }
    }
}

fn can_fail(test: &Expression<'_>) -> bool {
    !test.is_literal()
}
