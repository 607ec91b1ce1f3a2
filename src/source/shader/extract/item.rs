//! One declaration at the top level of a shader.

use std::sync::Arc;

use super::tokens::Token;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Function,
    /// A variable that the host or other invocations would set. It has been rewritten as a private one, which starts as zero.
    Uniform,
    /// A buffer, a texture, or anything else that a generator cannot be given.
    Resource,
    /// An `import` of WESL.
    Import,
    Other,
}

pub(super) struct Item {
    pub kind: Kind,
    pub names: Vec<Arc<str>>,
    pub tokens: Vec<Token>,
    /// The names that it takes from outside itself, those of the language among them.
    pub uses: Vec<Arc<str>>,
}
