//! WGSL's operators and built-in functions on single words, from the machine's few.

use naga::{BinaryOperator, Expression, MathFunction, Scalar, UnaryOperator};

use super::expressions::OTHER;
use super::machine::{Function, Op, Register};
use super::translate::{Outcome, Translator};

impl Translator<'_> {
    /// One component of the result, from that of each operand.
    pub fn component(
        &mut self,
        expression: &Expression,
        words: &[Register],
        signed: bool,
    ) -> Outcome<Register> {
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

    pub fn lesser(&mut self, a: Register, b: Register, signed: bool) -> Outcome<Register> {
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
