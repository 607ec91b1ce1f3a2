//! Refuses a shader that would bring a driver's compiler or a device to its knees.

use naga::{Function, Handle, Module, Statement};

/// Drivers inline every call, so this is what they must compile.
const MOST_INLINED_EXPRESSIONS: u64 = 1 << 16;
const LARGEST_TYPE_BYTES: u32 = 1 << 18;

/// What a function amounts to with all its calls inlined.
#[derive(Clone, Copy, Default)]
pub(super) struct Inlined {
    pub expressions: u64,
    pub has_loops: bool,
}

impl Inlined {
    pub fn of(module: &Module, function: Handle<Function>) -> Self {
        // A function comes after all that it calls.
        let mut earlier = Vec::new();
        for (_, function) in module.functions.iter() {
            let mut own = Self { expressions: function.expressions.len() as u64 + 1, has_loops: false };
            own.add(&function.body, &earlier);
            earlier.push(own);
        }
        earlier[function.index()]
    }

    fn add(&mut self, block: &[Statement], earlier: &[Self]) {
        for statement in block {
            match statement {
                Statement::Loop { body, continuing, .. } => {
                    self.has_loops = true;
                    [body, continuing].into_iter().for_each(|block| self.add(block, earlier));
                }
                Statement::Call { function, .. } => {
                    self.expressions = self.expressions.saturating_add(earlier[function.index()].expressions);
                    self.has_loops |= earlier[function.index()].has_loops;
                }
                Statement::Block(block) => self.add(block, earlier),
                Statement::If { accept, reject, .. } => {
                    [accept, reject].into_iter().for_each(|block| self.add(block, earlier))
                }
                Statement::Switch { cases, .. } => {
                    cases.iter().for_each(|case| self.add(&case.body, earlier))
                }
                _ => {}
            }
        }
    }
}

/// The complaint follows the name of the function.
pub(super) fn check(module: &Module, functions: &[Handle<Function>]) -> Result<(), String> {
    if functions.iter().any(|&function| Inlined::of(module, function).expressions > MOST_INLINED_EXPRESSIONS)
    {
        return Err(format!(
            "is too large: with its calls inlined it is past the limit of {MOST_INLINED_EXPRESSIONS} expressions; call less, or use loops"
        ));
    }
    if module.types.iter().any(|(_, ty)| ty.inner.size(module.to_ctx()) > LARGEST_TYPE_BYTES) {
        return Err(
            "is too large: it has an array that is past the limit of 256 KiB; shorten that".to_owned()
        );
    }
    Ok(())
}
