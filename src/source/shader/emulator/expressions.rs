//! From a shader's expressions to the machine's operations.

use wgpu::naga::{
    ArraySize, BinaryOperator, Expression, Handle, Literal, MathFunction, RelationalFunction, Scalar,
    ScalarKind, TypeInner, UnaryOperator,
};

use super::Obstacle;
use super::machine::{Function, Op, Register};
use super::translate::{Frame, Outcome, Place, Translator, Value};

/// Devices differ in their floats, so no emulation could stand for them.
const FLOATS: Obstacle = "floats";
const OTHER: Obstacle = "one of its built-in functions";

fn check(scalar: Scalar) -> Outcome {
    match (scalar.kind, scalar.width) {
        (ScalarKind::Uint | ScalarKind::Sint, 4) | (ScalarKind::Bool, _) => Ok(()),
        (ScalarKind::Float, _) => Err(FLOATS),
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
            _ => Err(FLOATS),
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
        let signed = self.type_of(frame, handles[0]).scalar_kind() == Some(ScalarKind::Sint);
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
                let products =
                    operands[0].iter().zip(&operands[1]).map(|(&a, &b)| self.apply(Function::Multiply, a, b));
                (Function::Add, products.collect::<Outcome<_>>()?)
            }
            _ => {
                let component = |index| {
                    let words: Vec<Register> =
                        operands.iter().map(|operand| spread(operand, index)).collect();
                    self.component(expression, &words, signed)
                };
                return (0..count).map(component).collect();
            }
        };
        terms[1..]
            .iter()
            .try_fold(terms[0], |all, &term| self.apply(function, all, term))
            .map(|all| vec![all])
    }

    /// One component of the result, from that of each operand.
    fn component(&mut self, expression: &Expression, words: &[Register], signed: bool) -> Outcome<Register> {
        let (zero, ones, first) = (self.constant(0)?, self.constant(u32::MAX)?, words[0]);
        match *expression {
            Expression::As { target: Scalar::BOOL, .. } => {
                self.apply(Function::Less { signed: false }, zero, first)
            }
            Expression::As { .. } | Expression::Bitcast { .. } => Ok(first),
            Expression::Unary { op: UnaryOperator::Negate, .. } => {
                self.apply(Function::Subtract, zero, first)
            }
            Expression::Unary { op: UnaryOperator::LogicalNot, .. } => {
                self.apply(Function::Equal, first, zero)
            }
            Expression::Unary { op: UnaryOperator::BitwiseNot, .. } => self.apply(Function::Xor, first, ones),
            Expression::Binary { op, .. } => self.binary(op, first, words[1], signed),
            Expression::Select { .. } => self.select(first, words[1], words[2]),
            Expression::Math { fun, .. } => self.math(fun, words, signed),
            _ => Err(OTHER),
        }
    }

    fn select(&mut self, condition: Register, accept: Register, reject: Register) -> Outcome<Register> {
        self.emit(|to| Op::Select { to, condition, accept, reject })
    }

    fn lesser(&mut self, a: Register, b: Register, signed: bool) -> Outcome<Register> {
        self.apply(Function::Less { signed }, a, b).and_then(|less| self.select(less, a, b))
    }

    fn greater(&mut self, a: Register, b: Register, signed: bool) -> Outcome<Register> {
        self.apply(Function::Less { signed }, a, b).and_then(|less| self.select(less, b, a))
    }

    fn binary(
        &mut self,
        op: BinaryOperator,
        left: Register,
        right: Register,
        signed: bool,
    ) -> Outcome<Register> {
        use BinaryOperator as Is;
        let function = match op {
            Is::Add => Function::Add,
            Is::Subtract => Function::Subtract,
            Is::Multiply => Function::Multiply,
            Is::Divide => Function::Divide { signed },
            Is::Modulo => Function::Remainder { signed },
            Is::And | Is::LogicalAnd => Function::And,
            Is::InclusiveOr | Is::LogicalOr => Function::Or,
            Is::ExclusiveOr => Function::Xor,
            Is::ShiftLeft => Function::ShiftLeft,
            Is::ShiftRight => Function::ShiftRight { signed },
            Is::Equal | Is::NotEqual => Function::Equal,
            Is::Less | Is::Greater | Is::LessEqual | Is::GreaterEqual => Function::Less { signed },
        };
        let (left, right) =
            if matches!(op, Is::Greater | Is::LessEqual) { (right, left) } else { (left, right) };
        let result = self.apply(function, left, right)?;
        match op {
            Is::NotEqual | Is::LessEqual | Is::GreaterEqual => {
                self.constant(0).and_then(|zero| self.apply(Function::Equal, result, zero))
            }
            _ => Ok(result),
        }
    }

    fn math(&mut self, function: MathFunction, words: &[Register], signed: bool) -> Outcome<Register> {
        match (function, words) {
            (MathFunction::Abs, &[word]) if signed => {
                let negated = self.constant(0).and_then(|zero| self.apply(Function::Subtract, zero, word))?;
                self.greater(word, negated, true)
            }
            (MathFunction::Abs, &[word]) => Ok(word),
            (MathFunction::Min, &[a, b]) => self.lesser(a, b, signed),
            (MathFunction::Max, &[a, b]) => self.greater(a, b, signed),
            (MathFunction::Clamp, &[word, low, high]) => {
                self.greater(word, low, signed).and_then(|raised| self.lesser(raised, high, signed))
            }
            (MathFunction::CountOneBits, &[word]) => self.apply(Function::CountOnes, word, word),
            (MathFunction::CountLeadingZeros, &[word]) => self.apply(Function::LeadingZeros, word, word),
            (MathFunction::CountTrailingZeros, &[word]) => self.apply(Function::TrailingZeros, word, word),
            (MathFunction::ReverseBits, &[word]) => self.apply(Function::ReverseBits, word, word),
            (MathFunction::ExtractBits, &[word, offset, count]) if !signed => {
                let field = self.field(offset, count)?;
                let kept = self.apply(Function::And, word, field)?;
                self.apply(Function::ShiftRight { signed }, kept, offset)
            }
            (MathFunction::InsertBits, &[word, bits, offset, count]) => {
                let (field, moved) =
                    (self.field(offset, count)?, self.apply(Function::ShiftLeft, bits, offset)?);
                let differences = self.apply(Function::Xor, word, moved)?;
                self.apply(Function::And, differences, field)
                    .and_then(|changes| self.apply(Function::Xor, word, changes))
            }
            _ => Err(OTHER),
        }
    }

    /// The mask of `count` bits from `offset` on, as far as a word goes.
    fn field(&mut self, offset: Register, count: Register) -> Outcome<Register> {
        let (zero, ones, width) = (self.constant(0)?, self.constant(u32::MAX)?, self.constant(32)?);
        let mut shifted = |word, bits| {
            let (fits, moved) = (
                self.apply(Function::Less { signed: false }, bits, width)?,
                self.apply(Function::ShiftLeft, word, bits)?,
            );
            self.select(fits, moved, zero)
        };
        let from_offset = shifted(ones, offset)?;
        let beyond = shifted(from_offset, count)?;
        self.apply(Function::Xor, from_offset, beyond)
    }
}
