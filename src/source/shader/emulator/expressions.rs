//! From a shader's expressions to the machine's operations.

use naga::{
    ArraySize, Expression, Handle, Literal, MathFunction, RelationalFunction, Scalar, ScalarKind, TypeInner,
};

use super::machine::{Function, Op, Register};
use super::translate::{Frame, Outcome, Place, Translator, Value};
use super::{Obstacle, floats};

pub(super) const OTHER: Obstacle = "one of its built-in functions";

fn check(scalar: Scalar) -> Outcome {
    match (scalar.kind, scalar.width) {
        (_, 4) | (ScalarKind::Bool, _) => Ok(()),
        _ => Err("64-bit integers"),
    }
}

/// Component `index` of a vector, or a scalar whatever the index.
fn spread(words: &[Register], index: usize) -> Register {
    words[index % words.len()]
}

impl<'a> Translator<'a> {
    /// The words of a value of this type, or of what it points to.
    pub fn size(&self, ty: &TypeInner) -> Outcome<usize> {
        let of = |ty| self.size(&self.module.types[ty].inner);
        match *ty {
            TypeInner::Scalar(scalar) | TypeInner::ValuePointer { size: None, scalar, .. } => {
                check(scalar).map(|()| 1)
            }
            TypeInner::Vector { size, scalar } | TypeInner::ValuePointer { size: Some(size), scalar, .. } => {
                check(scalar).map(|()| size as usize)
            }
            TypeInner::Pointer { base, .. } => of(base),
            TypeInner::Array { base, size: ArraySize::Constant(size), .. } => {
                Ok(size.get() as usize * of(base)?)
            }
            TypeInner::Struct { ref members, .. } => members.iter().map(|member| of(member.ty)).sum(),
            _ => Err("matrices"),
        }
    }

    fn type_of(&self, frame: &Frame<'a>, handle: Handle<Expression>) -> &'a TypeInner {
        frame.info[handle].ty.inner_with(&self.module.types)
    }

    /// The forms that constants and other expressions share. `None` for any other.
    fn construct(
        &mut self,
        expression: &Expression,
        mut words_of: impl FnMut(&mut Self, Handle<Expression>) -> Outcome<Vec<Register>>,
    ) -> Outcome<Option<Vec<Register>>> {
        Ok(Some(match *expression {
            Expression::Literal(Literal::U32(word)) => vec![self.constant(word)?],
            Expression::Literal(Literal::I32(word)) => vec![self.constant(word as u32)?],
            Expression::Literal(Literal::F32(real)) => vec![self.constant(real.to_bits())?],
            Expression::Literal(Literal::Bool(truth)) => vec![self.constant(truth.into())?],
            Expression::Literal(literal) => return check(literal.scalar()).map(|()| None),
            Expression::Constant(constant) => {
                self.constant_expression(self.module.constants[constant].init)?
            }
            Expression::ZeroValue(ty) => {
                let words = self.size(&self.module.types[ty].inner)?;
                let first = self.allocate(words)?;
                // Registers start as zeros, and nothing writes these.
                (first..first + words).collect()
            }
            Expression::Compose { ref components, .. } => components
                .iter()
                .map(|&component| words_of(self, component))
                .collect::<Outcome<Vec<_>>>()?
                .concat(),
            Expression::Splat { size, value } => words_of(self, value)?.repeat(size as usize),
            _ => return Ok(None),
        }))
    }

    pub fn constant_expression(&mut self, handle: Handle<Expression>) -> Outcome<Vec<Register>> {
        self.construct(&self.module.global_expressions[handle], Self::constant_expression)?.ok_or(OTHER)
    }

    pub fn words(&mut self, frame: &mut Frame<'a>, handle: Handle<Expression>) -> Outcome<Vec<Register>> {
        if let Value::Words(words) = self.value(frame, handle)? { Ok(words) } else { Err(OTHER) }
    }

    pub fn place(&mut self, frame: &mut Frame<'a>, handle: Handle<Expression>) -> Outcome<Place> {
        if let Value::Pointer(place) = self.value(frame, handle)? { Ok(place) } else { Err(OTHER) }
    }

    /// Evaluates an expression the first time that it is asked for, which is where the function emits it.
    pub fn value(&mut self, frame: &mut Frame<'a>, handle: Handle<Expression>) -> Outcome<Value> {
        if let Some(value) = frame.values.get(&handle) {
            return Ok(value.clone());
        }
        let (expression, words) =
            (&frame.function.expressions[handle], self.size(self.type_of(frame, handle))?);
        let value = match *expression {
            Expression::FunctionArgument(index) => frame.arguments[index as usize].clone(),
            Expression::GlobalVariable(global) => Value::Pointer(self.globals[global.index()]),
            Expression::LocalVariable(local) => Value::Pointer(frame.locals[local.index()]),
            Expression::AccessIndex { base, index } => {
                let at = self.offset_of(self.type_of(frame, base), index as usize, words)?;
                match self.value(frame, base)? {
                    Value::Words(all) => Value::Words(all[at..][..words].to_vec()),
                    Value::Pointer(place) => Value::Pointer(Place { base: place.base + at, words, ..place }),
                }
            }
            Expression::Access { base, index } => {
                let (whole, index) = (self.value(frame, base)?, self.words(frame, index)?[0]);
                match whole {
                    Value::Pointer(place) => Value::Pointer(self.element(place, index, words)?),
                    Value::Words(all) => {
                        let place = self.consecutive(&all)?;
                        let element = self.element(place, index, words)?;
                        Value::Words(self.load(element)?)
                    }
                }
            }
            _ => Value::Words(
                match self.construct(expression, |translator, part| translator.words(frame, part))? {
                    Some(words) => words,
                    None => self.compute(frame, expression, words)?,
                },
            ),
        };
        frame.values.insert(handle, value.clone());
        Ok(value)
    }

    /// Where part number `index`, of so many `words`, lies in a value of this type or behind a pointer to one.
    fn offset_of(&self, whole: &TypeInner, index: usize, words: usize) -> Outcome<usize> {
        let types = &self.module.types;
        match *whole {
            TypeInner::Pointer { base, .. } => self.offset_of(&types[base].inner, index, words),
            TypeInner::Struct { ref members, .. } => {
                members[..index].iter().map(|member| self.size(&types[member.ty].inner)).sum()
            }
            _ => Ok(index * words),
        }
    }

    /// An index beyond the end takes the last element, as on most devices.
    fn element(&mut self, array: Place, index: Register, words: usize) -> Outcome<Place> {
        let (last, stride) = (self.constant((array.words / words - 1) as u32)?, self.constant(words as u32)?);
        let index = self.lesser(index, last, false)?;
        let mut offset = self.apply(Function::Multiply, index, stride)?;
        if let Some(outer) = array.offset {
            offset = self.apply(Function::Add, offset, outer)?;
        }
        Ok(Place { base: array.base, words, offset: Some(offset) })
    }

    fn load(&mut self, place: Place) -> Outcome<Vec<Register>> {
        let load = |from| match place.offset {
            Some(offset) => self.emit(|to| Op::Gather { to, base: from, offset }),
            None => self.emit(|to| Op::Copy { to, from }),
        };
        (place.base..place.base + place.words).map(load).collect()
    }

    fn compute(
        &mut self,
        frame: &mut Frame<'a>,
        expression: &Expression,
        count: usize,
    ) -> Outcome<Vec<Register>> {
        let handles = match *expression {
            Expression::Load { pointer } => {
                return self.place(frame, pointer).and_then(|place| self.load(place));
            }
            Expression::Swizzle { vector, pattern, .. } => {
                let words = self.words(frame, vector)?;
                return Ok(pattern[..count].iter().map(|&component| words[component as usize]).collect());
            }
            Expression::Unary { expr, .. }
            | Expression::As { expr, .. }
            | Expression::Bitcast { expr, .. } => vec![expr],
            Expression::Relational { argument, .. } => vec![argument],
            Expression::Binary { left, right, .. } => vec![left, right],
            Expression::Select { condition, accept, reject } => vec![condition, accept, reject],
            Expression::Math { arg, arg1, arg2, arg3, .. } => {
                [Some(arg), arg1, arg2, arg3].into_iter().flatten().collect()
            }
            _ => return Err(OTHER),
        };
        let kind = self.type_of(frame, handles[0]).scalar_kind().ok_or(OTHER)?;
        let operands =
            handles.into_iter().map(|handle| self.words(frame, handle)).collect::<Outcome<Vec<_>>>()?;
        let (function, terms) = match *expression {
            Expression::Relational { fun: RelationalFunction::All, .. } => {
                (Function::And, operands[0].clone())
            }
            Expression::Relational { fun: RelationalFunction::Any, .. } => {
                (Function::Or, operands[0].clone())
            }
            Expression::Math { fun: MathFunction::Dot, .. } => {
                let (times, plus) = if kind == ScalarKind::Float {
                    (floats::MULTIPLY, floats::ADD)
                } else {
                    (Function::Multiply, Function::Add)
                };
                let products = operands[0].iter().zip(&operands[1]).map(|(&a, &b)| self.apply(times, a, b));
                (plus, products.collect::<Outcome<_>>()?)
            }
            _ => {
                let component = |index| {
                    let words: Vec<Register> =
                        operands.iter().map(|operand| spread(operand, index)).collect();
                    let target =
                        if let Expression::As { target, .. } = expression { target.kind } else { kind };
                    match floats::conversion(kind, target) {
                        Some(conversion) => self.apply(conversion, words[0], words[0]),
                        None if kind == ScalarKind::Float => self.real_component(expression, &words),
                        None => self.component(expression, &words, kind == ScalarKind::Sint),
                    }
                };
                return (0..count).map(component).collect();
            }
        };
        terms[1..]
            .iter()
            .try_fold(terms[0], |all, &term| self.apply(function, all, term))
            .map(|all| vec![all])
    }
}
