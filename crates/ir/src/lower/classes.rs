//! Classes. Field initialisers are lowered into the constructor.

use oxc_ast::ast::{
    self, Class, ClassElement, Decorator, Expression, MethodDefinition, MethodDefinitionKind, PropertyKey,
};
use oxc_ast_visit::{Visit, walk};

use super::Lowerer;
use super::variables::Variable;
use crate::assumptions::{Assumption, assume};
use crate::{
    Arg, Atom, BinaryOperator, Constant, Decorated, Definition, Function, FunctionKind, Key, Op, Reg, Span, atom,
};

struct Field<'a> {
    key: &'a PropertyKey<'a>,
    value: Option<&'a Expression<'a>>,
    decorators: &'a [Decorator<'a>],
    is_static: bool,
    span: Span,
}

impl<'a> Lowerer<'a> {
    pub(super) fn class(&mut self, class: &'a Class<'a>, name: Option<Atom>) -> Reg {
        self.enter_scope(class.scope_id());
        self.private_scopes.push(class);
        let parent = class.heritage.as_ref().map(|heritage| self.expression(&heritage.expression));
        if let Some(parent) = parent {
            let reg = self.code.declare(Variable::Parent(class.span.start));
            self.copy(reg, parent);
        }
        self.classes.push(class);
        let was_static = std::mem::replace(&mut self.code.is_static, false);
        for field in class.body.body.iter().filter_map(field).filter(|field| is_computed(field.key)) {
            // A key is evaluated and converted once, for all instances.
            let (key, kept) =
                (self.expression(field.key.to_expression()), self.code.declare(Variable::FieldKey(field.span.start)));
            let dummy = self.value(Op::NewObject, field.span);
            self.copy(kept, key);
            self.value(Op::Binary(BinaryOperator::In, key, dummy), field.span);
        }
        let constructor = self.constructor(class, class.id.as_ref().map(|id| Atom::new(&id.name)).or(name));
        if let Some(parent) = parent {
            self.effect(Op::Inherit { class: constructor, parent }, class.span);
        }
        let prototype = self.get(constructor, atom!("prototype"), class.span);
        let owner = |is_static| if is_static { constructor } else { prototype };
        for element in &class.body.body {
            self.with_temporaries(|this| match (element, field(element)) {
                (ClassElement::MethodDefinition(method), _) => this.method(owner(method.r#static), method),
                (_, Some(field)) if !field.decorators.is_empty() => {
                    let key = this.field_key(&field);
                    this.decorate(field.decorators, owner(field.is_static), Decorated::Member(key));
                }
                _ => {}
            });
        }
        let bind = |this: &mut Self, value| class.id.iter().for_each(|id| this.store(id.symbol_id(), value, id.span));
        bind(self, constructor);
        self.static_initialisers(class, constructor);
        self.code.is_static = was_static;
        self.classes.pop();
        self.private_scopes.pop();
        if class.decorators.is_empty() {
            return constructor;
        }
        if let Some(written) = written_constructor(class).filter(|_| self.is_typescript) {
            self.declare_parameter_types(constructor, written);
        }
        let decorated = self.decorate(&class.decorators, constructor, Decorated::Class);
        bind(self, decorated);
        decorated
    }

    fn constructor(&mut self, class: &'a Class<'a>, name: Option<Atom>) -> Reg {
        let is_derived = class.heritage.is_some();
        let kind = if is_derived { FunctionKind::DerivedConstructor } else { FunctionKind::BaseConstructor };
        let header = Function { name, span: class.span, kind, uses_this: true, ..Function::default() };
        self.closure(header, |this| {
            let Some(written) = written_constructor(class) else {
                if is_derived {
                    let arguments = this.locate(Variable::Arguments);
                    this.super_call([Arg::Spread(arguments)].into(), class.span);
                } else {
                    this.initialise_instance(class, Reg::THIS);
                }
                return;
            };
            this.enter_scope(written.scope_id());
            let mut search = LateSuperCall::default();
            written.body.iter().filter(|_| is_derived).for_each(|body| search.visit_function_body(body));
            if search.is_found {
                // The arrow function binds only its own copy of `this`.
                this.emit(Some(Reg::THIS), Op::Const(Constant::Unknown), Span::default());
            }
            this.parameters(&written.params);
            if !is_derived {
                this.initialise_instance(class, Reg::THIS);
            }
            written.body.iter().for_each(|body| this.body(&body.statements));
        })
    }

    fn initialise_instance(&mut self, class: &'a Class<'a>, instance: Reg) {
        let parameters = written_constructor(class).into_iter().flat_map(|written| &written.params.items);
        for parameter in parameters.filter(|parameter| parameter.has_modifier()) {
            let Some(binding) = parameter.pattern.get_binding_identifier() else { continue };
            let value = self.load(binding.symbol_id(), binding.span);
            self.define_field(instance, Key::Named(Atom::new(&binding.name)), value, parameter.span);
        }
        for field in class.body.body.iter().filter_map(field).filter(|field| !field.is_static) {
            self.initialise_field(instance, &field);
        }
    }

    fn field_key(&mut self, field: &Field<'a>) -> Key {
        if is_computed(field.key) {
            Key::Computed(self.locate(Variable::FieldKey(field.span.start)))
        } else {
            self.property_key(field.key)
        }
    }

    fn initialise_field(&mut self, object: Reg, field: &Field<'a>) {
        self.with_temporaries(|this| {
            let key = this.field_key(field);
            let value = match field.value {
                Some(value) => this.named_expression(value, key.name()),
                // Frameworks fill the fields that they decorate.
                None if !field.decorators.is_empty() => this.constant(Constant::Unknown),
                // Whether a typed field without a value resets the property depends on the compiler's settings.
                None if this.is_typescript => return,
                None => this.constant(Constant::Undefined),
            };
            this.define_field(object, key, value, field.span);
        });
    }

    fn static_initialisers(&mut self, class: &'a Class<'a>, constructor: Reg) {
        self.code.is_static = true;
        for element in &class.body.body {
            let header = Function { span: oxc_span::GetSpan::span(element), ..Function::default() };
            let span = header.span;
            let callee = match (element, field(element)) {
                (ClassElement::StaticBlock(block), _) => self.closure(header, |this| {
                    this.enter_scope(block.scope_id());
                    this.body(&block.body);
                }),
                (_, Some(field)) if field.is_static => {
                    self.closure(header, |this| this.initialise_field(Reg::THIS, &field))
                }
                _ => continue,
            };
            self.effect(Op::Call { callee, this: Some(constructor), args: Box::default() }, span);
        }
    }

    fn method(&mut self, object: Reg, method: &'a MethodDefinition<'a>) {
        let is_abstract = method.r#type.is_abstract() && method.kind == MethodDefinitionKind::Method;
        if method.value.body.is_none() && !is_abstract {
            return;
        }
        let key = self.property_key(&method.key);
        if is_abstract {
            // It stands for the method of a subclass that is not seen.
            let value = self.value(Op::Const(crate::Constant::Unknown), method.span);
            return self.effect(Op::Define { object, key, value, definition: Definition::Method }, method.span);
        }
        let definition = match method.kind {
            MethodDefinitionKind::Constructor => None,
            MethodDefinitionKind::Method => Some(Definition::Method),
            MethodDefinitionKind::Get => Some(Definition::Getter),
            MethodDefinitionKind::Set => Some(Definition::Setter),
        };
        if let Some(definition) = definition {
            self.code.is_static = method.r#static;
            let value = self.function(&method.value, FunctionKind::Method, key.name());
            self.effect(Op::Define { object, key, value, definition }, method.span);
            if self.is_typescript && !method.decorators.is_empty() {
                self.declare_parameter_types(value, &method.value);
            }
        }
        for (index, parameter) in (0..).zip(&method.value.params.items) {
            self.decorate(&parameter.decorators, object, Decorated::Parameter(key, index));
        }
        self.decorate(&method.decorators, object, Decorated::Member(key));
    }

    fn decorate(&mut self, decorators: &'a [Decorator<'a>], target: Reg, what: Decorated) -> Reg {
        decorators.iter().rev().fold(target, |target, written| {
            let decorator = self.expression(&written.expression);
            self.value(Op::Decorate { decorator, target, what }, written.span)
        })
    }

    fn parent_class(&mut self) -> Option<Reg> {
        let class = self.classes.last().filter(|class| class.heritage.is_some())?;
        Some(self.locate(Variable::Parent(class.span.start)))
    }

    /// Where `super.name` is looked up.
    pub(super) fn super_object(&mut self, span: Span) -> Reg {
        assume(Assumption::SuperServesClassBodies);
        self.effect(Op::MayFail, span);
        match self.parent_class() {
            Some(parent) if self.code.is_static => parent,
            Some(parent) => self.get(parent, atom!("prototype"), span),
            None => self.constant(Constant::Unknown),
        }
    }

    pub(super) fn super_property(&mut self, holder: Reg, key: Key, value: Option<Reg>, span: Span) -> Reg {
        let this = self.locate(Variable::This);
        self.value(Op::Super { holder, key, this, value }, span)
    }

    /// Each class has private names of its own, which matters only where one class extends another.
    pub(super) fn private_key(&self, identifier: &ast::PrivateIdentifier<'_>) -> Key {
        let name = &identifier.name;
        let is_declaration = |element: &ClassElement<'_>| {
            element.property_key().and_then(PropertyKey::private_name).is_some_and(|own| own == *name)
        };
        let owner = self.private_scopes.iter().rev().find(|class| class.body.body.iter().any(is_declaration));
        Key::Named(Atom::symbol(&match owner
            .filter(|class| class.heritage.is_some())
            .and_then(|class| class.id.as_ref())
        {
            Some(class) => format!("#{name} of {}", class.name),
            None => format!("#{name}"),
        }))
    }

    pub(super) fn super_call(&mut self, args: Box<[Arg]>, span: Span) -> Reg {
        let Some(callee) = self.parent_class() else { return self.constant(Constant::Unknown) };
        let (this, new_target) = (self.locate(Variable::This), self.locate(Variable::NewTarget));
        self.emit(Some(this), Op::Construct { callee, new_target, args }, span);
        // Out of reach while its fields are lowered, or a `super()` among them would recur without end.
        if let Some(class) = self.classes.pop() {
            self.initialise_instance(class, this);
            self.classes.push(class);
        }
        this
    }
}

/// Finds a call of `super` inside an arrow function.
#[derive(Default)]
struct LateSuperCall {
    is_in_arrow: bool,
    is_found: bool,
}

impl<'a> Visit<'a> for LateSuperCall {
    fn visit_class(&mut self, _: &Class<'a>) {}

    fn visit_arrow_function_expression(&mut self, arrow: &ast::ArrowFunctionExpression<'a>) {
        let outer = std::mem::replace(&mut self.is_in_arrow, true);
        walk::walk_arrow_function_expression(self, arrow);
        self.is_in_arrow = outer;
    }

    fn visit_call_expression(&mut self, call: &ast::CallExpression<'a>) {
        self.is_found |= self.is_in_arrow && call.callee.is_super();
        walk::walk_call_expression(self, call);
    }
}

fn is_computed(key: &PropertyKey<'_>) -> bool {
    key.as_expression().is_some_and(|key| !matches!(key, Expression::StringLiteral(text) if !text.lone_surrogates))
}

fn written_constructor<'a>(class: &'a Class<'a>) -> Option<&'a ast::Function<'a>> {
    class.body.body.iter().find_map(|element| match element {
        ClassElement::MethodDefinition(method) if method.kind.is_constructor() && method.value.body.is_some() => {
            Some(&*method.value)
        }
        _ => None,
    })
}

fn field<'a>(element: &'a ClassElement<'a>) -> Option<Field<'a>> {
    let (key, value, decorators, is_static, span) = match element {
        ClassElement::PropertyDefinition(it) => (&it.key, &it.value, &it.decorators, it.r#static, it.span),
        ClassElement::AccessorProperty(it) => (&it.key, &it.value, &it.decorators, it.r#static, it.span),
        _ => return None,
    };
    Some(Field { key, value: value.as_ref(), decorators, is_static, span })
}
