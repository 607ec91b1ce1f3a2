//! WGSL's operators and built-in functions on floats, in IEEE arithmetic. A device may round them otherwise.

use naga::{BinaryOperator, Expression, MathFunction, ScalarKind, UnaryOperator};

use super::expressions::OTHER;
use super::machine::{Function, Register};
use super::translate::{Outcome, Translator};

/// A function of two floats, on their bits.
macro_rules! real {
    (|$a:ident, $b:pat_param| $value:expr) => {
        Function::Real(|a, b| {
            let ($a, $b) = (f32::from_bits(a), f32::from_bits(b));
            Word::word($value)
        })
    };
}

trait Word {
    fn word(self) -> u32;
}

impl Word for f32 {
    fn word(self) -> u32 {
        self.to_bits()
    }
}

impl Word for bool {
    fn word(self) -> u32 {
        self.into()
    }
}

pub(super) const ADD: Function = real!(|a, b| a + b);
pub(super) const MULTIPLY: Function = real!(|a, b| a * b);
const SUBTRACT: Function = real!(|a, b| a - b);
const LESSER: Function = real!(|a, b| a.min(b));
const GREATER: Function = real!(|a, b| a.max(b));

/// Conversions to and from floats.
pub(super) fn conversion(from: ScalarKind, to: ScalarKind) -> Option<Function> {
    Some(match (from, to) {
        (ScalarKind::Float, ScalarKind::Uint) => Function::Real(|a, _| f32::from_bits(a) as u32),
        (ScalarKind::Float, ScalarKind::Sint) => {
            Function::Real(|a, _| (f32::from_bits(a) as i32).cast_unsigned())
        }
        (ScalarKind::Float, ScalarKind::Bool) => real!(|a, _| a != 0.0),
        (ScalarKind::Sint, ScalarKind::Float) => Function::Real(|a, _| (a.cast_signed() as f32).to_bits()),
        (ScalarKind::Uint | ScalarKind::Bool, ScalarKind::Float) => {
            Function::Real(|a, _| (a as f32).to_bits())
        }
        _ => return None,
    })
}

fn binary(op: BinaryOperator) -> Outcome<Function> {
    use BinaryOperator as Is;
    Ok(match op {
        Is::Add => ADD,
        Is::Subtract => SUBTRACT,
        Is::Multiply => MULTIPLY,
        Is::Divide => real!(|a, b| a / b),
        Is::Modulo => real!(|a, b| a - b * (a / b).trunc()),
        Is::Equal => real!(|a, b| a == b),
        Is::NotEqual => real!(|a, b| a != b),
        Is::Less => real!(|a, b| a < b),
        Is::LessEqual => real!(|a, b| a <= b),
        Is::Greater => real!(|a, b| a > b),
        Is::GreaterEqual => real!(|a, b| a >= b),
        _ => return Err(OTHER),
    })
}

/// Those that are one operation.
fn math(function: MathFunction) -> Outcome<Function> {
    use MathFunction as Is;
    Ok(match function {
        Is::Abs => real!(|a, _| a.abs()),
        Is::Min => LESSER,
        Is::Max => GREATER,
        Is::Saturate => real!(|a, _| a.clamp(0.0, 1.0)),
        Is::Sign => real!(|a, _| f32::from(a > 0.0) - f32::from(a < 0.0)),
        Is::Step => real!(|edge, a| f32::from(edge <= a)),
        Is::Floor => real!(|a, _| a.floor()),
        Is::Ceil => real!(|a, _| a.ceil()),
        Is::Round => real!(|a, _| a.round_ties_even()),
        Is::Trunc => real!(|a, _| a.trunc()),
        Is::Fract => real!(|a, _| a - a.floor()),
        Is::Sqrt => real!(|a, _| a.sqrt()),
        Is::Sin => real!(|a, _| libm::sinf(a)),
        Is::Cos => real!(|a, _| libm::cosf(a)),
        Is::Tan => real!(|a, _| libm::tanf(a)),
        Is::Exp => real!(|a, _| libm::expf(a)),
        Is::Exp2 => real!(|a, _| libm::exp2f(a)),
        Is::Log => real!(|a, _| libm::logf(a)),
        Is::Log2 => real!(|a, _| libm::log2f(a)),
        Is::Pow => real!(|a, b| libm::powf(a, b)),
        Is::Ldexp => {
            Function::Real(|a, exponent| libm::ldexpf(f32::from_bits(a), exponent.cast_signed()).to_bits())
        }
        _ => return Err(OTHER),
    })
}

impl Translator<'_> {
    /// One component of the result, from that of each operand. The first is a float.
    pub fn real_component(&mut self, expression: &Expression, words: &[Register]) -> Outcome<Register> {
        let function = match (expression, words) {
            (Expression::As { .. } | Expression::Bitcast { .. }, _) => return Ok(words[0]),
            (Expression::Math { fun: MathFunction::Clamp, .. }, &[value, low, high]) => {
                return self.apply(GREATER, value, low).and_then(|raised| self.apply(LESSER, raised, high));
            }
            (Expression::Math { fun: MathFunction::Fma, .. }, &[a, b, c]) => {
                return self.apply(MULTIPLY, a, b).and_then(|product| self.apply(ADD, product, c));
            }
            (Expression::Math { fun: MathFunction::Mix, .. }, &[from, to, share]) => {
                let part = self.apply(SUBTRACT, to, from).and_then(|way| self.apply(MULTIPLY, way, share))?;
                return self.apply(ADD, from, part);
            }
            (Expression::Unary { op: UnaryOperator::Negate, .. }, _) => real!(|a, _| -a),
            (&Expression::Binary { op, .. }, _) => binary(op)?,
            (&Expression::Math { fun, .. }, _) => math(fun)?,
            _ => return Err(OTHER),
        };
        self.apply(function, words[0], words[words.len() - 1])
    }
}
