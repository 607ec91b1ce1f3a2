//! The quadratic congruential generator: x = a x^2 + b x + c mod m. It has no jump.

use std::sync::Arc;

use super::{Built, keys};
use crate::math::limbs;
use crate::math::modular::Modulus;
use crate::source::generator::{Generator, Jump, LaneShader};
use crate::source::{Algebra, Output};
use crate::spec::Spec;

pub(in crate::source) fn quadratic(spec: &Spec) -> Built {
    let modulus = spec.read("m", None, |text| keys::modulus(text, 128))?;
    let a = spec.read("a", None, |text| keys::nonzero(text, modulus))?;
    let [b, c] = ["b", "c"].map(|key| spec.read(key, Some("0"), |text| keys::residue(text, modulus)));
    Ok(Arc::new(Quadratic { modulus, a, b: b?, c: c? }))
}

struct Quadratic {
    modulus: Modulus,
    a: u128,
    b: u128,
    c: u128,
}

impl Quadratic {
    #[inline(always)]
    fn after(&self, x: u128) -> u128 {
        self.modulus.multiply_add(self.modulus.multiply_add(self.a, x, self.b), x, self.c)
    }
}

impl Generator for Quadratic {
    fn output(&self) -> Output {
        Output::below(self.modulus)
    }

    fn algebra(&self, _: &[u128]) -> Algebra {
        Algebra::Other("is quadratic")
    }

    fn layout(&self) -> Vec<u128> {
        vec![self.modulus.largest]
    }

    fn state_order(&self) -> String {
        "x".to_owned()
    }

    fn broken_rule(&self, values: &[u128]) -> Option<&'static str> {
        (self.after(values[0]) == values[0]).then_some("the step leaves this x as it is")
    }

    fn step(&self, state: &mut [u32], out: &mut [u128]) {
        out[0] = self.after(limbs::read(state));
        limbs::write(out[0], state);
    }

    fn jumps(&self) -> Option<&dyn Jump> {
        None
    }

    fn shader(&self) -> Option<LaneShader> {
        None
    }
}
