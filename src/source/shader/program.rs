//! Checks a user's shader by itself, so that errors cite its own lines, and finds its generator.

use std::io::Read;
use std::path::Path;

use wgpu::naga::valid::{Capabilities, GlobalUse, ModuleInfo, ValidationFlags, Validator};
use wgpu::naga::{
    self, AddressSpace, Function, Handle, Module, Scalar, ScalarKind, Span, Statement, Type, TypeInner,
};

use super::glue::{self, Passing};
use super::names;
use crate::error::{Error, Result};
use crate::spec::document::open_text;

const LONGEST_FILE: u64 = 1 << 18;
const MOST_STATE_WORDS: usize = 1024;
/// Of an output that is an f32.
const REAL_BITS: u32 = 24;

const FORMS: &str = "write `fn hash(x: u32) -> u32`, with 1 to 4 words in and out, or \
    `fn init(seed: u32) -> State` and `fn step(state: ptr<function, State>) -> u32`";

/// A shader with the glue that gives every one the same interface.
pub(super) struct Program {
    /// Defines `advance`, and `counter` for a hash or `start` for steps.
    pub text: String,
    /// For steps: defines `load_state` and `save_state`.
    pub transfer: Option<String>,
    /// The private variables that hold the state, in its order.
    pub state: Vec<String>,
    pub state_words: u32,
    /// The outputs of one call.
    pub call_words: u32,
    pub output_bits: u32,
    /// Whether a hash takes its counter as reals, which count only to 2^24.
    pub counts_in_reals: bool,
    /// Whether the hash or the step has any, or calls what has.
    pub has_loops: bool,
    pub has_wide_integers: bool,
    /// A rough count of the instructions of one call.
    pub cost: u32,
}

pub(super) fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    open_text(path)
        .and_then(|file| file.take(LONGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::usage(format!("cannot be read: {error}; check the path")))?;
    if bytes.len() as u64 > LONGEST_FILE {
        return Err(Error::usage("is longer than the limit of 256 KiB; keep only the generator's functions"));
    }
    String::from_utf8(bytes).map_err(|_| Error::usage("is not UTF-8; save it in that encoding"))
}

/// Parses and validates WGSL. Errors quote it under `name`.
pub(super) fn parse(name: &str, text: &str) -> Result<(Module, ModuleInfo)> {
    let failed = |report: String| {
        Error::usage(format!("{name} does not compile: {}", report.trim().trim_start_matches("error: ")))
    };
    let module = naga::front::wgsl::parse_str(text)
        .map_err(|error| failed(error.emit_to_string_with_path(text, name)))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::SHADER_INT64).validate(&module);
    Ok((module, info.map_err(|error| failed(error.emit_to_string_with_path(text, name)))?))
}

struct Unit<'a> {
    name: &'a str,
    text: &'a str,
    module: Module,
    info: ModuleInfo,
}

impl Program {
    pub fn is_hash(&self) -> bool {
        self.transfer.is_none()
    }

    pub fn compile(name: &str, text: &str) -> Result<Self> {
        if let Some(line) = names::overlong_expression(text) {
            return Err(Error::usage(format!(
                "{name}:{line}: an expression is past the limit of {} operators; split it with `let`",
                names::MOST_OPERATORS
            )));
        }
        let (module, info) = parse(name, text)?;
        let unit = Unit { name, text, module, info };
        unit.check_globals()?;
        let functions = || unit.module.functions.iter();
        let named = |name: &str| functions().find(|(_, function)| function.name.as_deref() == Some(name));
        let named = |name| named(name).map(|(handle, _)| handle);
        let only = functions().map(|(handle, _)| handle).next().filter(|_| unit.module.functions.len() == 1);
        let mut program = match (named("init"), named("step").or(named("next")), named("hash").or(only)) {
            (Some(init), Some(step), _) => unit.steps(init, step),
            (None, None, Some(hash)) => unit.hash(hash),
            _ => Err(Error::usage(format!(
                "{name} has no function `hash`, nor both `init` and `step`; {FORMS}"
            ))),
        }?;
        program.text.insert_str(0, &names::prefixed(text));
        let expressions: usize = functions().map(|(_, function)| function.expressions.len()).sum();
        program.cost = 20 + expressions as u32 * if program.has_loops { 32 } else { 2 };
        Ok(program)
    }
}

impl Unit<'_> {
    fn error_at(&self, span: Span, what: &str) -> Error {
        Error::usage(format!("{}:{}: {what}", self.name, span.location(self.text).line_number))
    }

    fn wrong(&self, function: Handle<Function>, what: &str) -> Error {
        let name = self.module.functions[function].name.as_deref().unwrap_or_default();
        self.error_at(self.module.functions.get_span(function), &format!("`{name}` {what}; {FORMS}"))
    }

    fn check_globals(&self) -> Result<()> {
        let Module { global_variables, overrides, .. } = &self.module;
        if let Some((handle, _)) =
            global_variables.iter().find(|(_, global)| global.space != AddressSpace::Private)
        {
            let what = "a generator has no buffers or textures; keep only `const` and `var<private>`";
            return Err(self.error_at(global_variables.get_span(handle), what));
        }
        match overrides.iter().next() {
            Some((handle, _)) => {
                Err(self.error_at(overrides.get_span(handle), "nothing sets an `override`; make it `const`"))
            }
            None => Ok(()),
        }
    }

    /// The kind and the number of the words of a scalar or a vector.
    fn words(&self, ty: Handle<Type>) -> Option<(ScalarKind, u32)> {
        let (Scalar { kind, width }, count) = match self.module.types[ty].inner {
            TypeInner::Scalar(scalar) => (scalar, 1),
            TypeInner::Vector { size, scalar } => (scalar, size as u32),
            _ => return None,
        };
        (width == 4).then_some((kind, count))
    }

    /// The private variables that any of `functions` changes, with their types.
    fn changed_by(&self, functions: &[Handle<Function>]) -> Vec<(String, Handle<Type>)> {
        let globals = self.module.global_variables.iter().filter(|&(global, _)| {
            functions.iter().any(|&function| self.info[function][global].contains(GlobalUse::WRITE))
        });
        globals.map(|(_, global)| (glue::name(&global.name), global.ty)).collect()
    }

    fn has_loops(&self, function: Handle<Function>) -> bool {
        // A function comes after all that it calls.
        let mut looping = Vec::new();
        for (_, function) in self.module.functions.iter() {
            looping.push(has_loop(&function.body, &looping));
        }
        looping[function.index()]
    }

    /// A program with no state yet, whose `advance` runs `statements`. They leave the result of `function` in `result`.
    fn program(&self, function: Handle<Function>, statements: &str) -> Result<Program> {
        let result = self.module.functions[function].result.as_ref().and_then(|result| self.words(result.ty));
        let (kind, call_words) =
            result.ok_or_else(|| self.wrong(function, "must return u32, i32, f32 or a vector of them"))?;
        Ok(Program {
            text: glue::advance(statements, kind, call_words),
            transfer: None,
            state: Vec::new(),
            state_words: 0,
            call_words,
            output_bits: if kind == ScalarKind::Float { REAL_BITS } else { 32 },
            counts_in_reals: false,
            has_loops: self.has_loops(function),
            has_wide_integers: self.module.types.iter().any(|(_, ty)| ty.inner.scalar_width() == Some(8)),
            cost: 0,
        })
    }

    fn hash(&self, hash: Handle<Function>) -> Result<Program> {
        let function = &self.module.functions[hash];
        let arguments: Option<Vec<_>> =
            function.arguments.iter().map(|argument| self.words(argument.ty)).collect();
        let state_words = arguments.iter().flatten().map(|&(_, count)| count).sum();
        let arguments = (arguments.filter(|_| (1..=4).contains(&state_words)))
            .ok_or_else(|| self.wrong(hash, "must take 1 to 4 words of u32, i32 or f32"))?;
        if !self.changed_by(&[hash]).is_empty() {
            return Err(self.wrong(hash, "changes a private variable, so it is no hash"));
        }
        let program = self.program(hash, &glue::call_hash(&function.name, &arguments))?;
        Ok(Program {
            text: program.text + "var<private> counter: vec4<u32>;\n",
            state: vec!["counter".to_owned()],
            state_words,
            counts_in_reals: arguments.iter().any(|&(kind, _)| kind == ScalarKind::Float),
            ..program
        })
    }

    fn steps(&self, init: Handle<Function>, step: Handle<Function>) -> Result<Program> {
        let (types, functions) = (&self.module.types, &self.module.functions);
        if !matches!(&functions[init].arguments[..], [seed] if self.words(seed.ty) == Some((ScalarKind::Uint, 1)))
        {
            return Err(self.wrong(init, "must take one u32, the seed"));
        }
        let own = functions[init].result.as_ref().map(|result| result.ty);
        let is_own = |ty: Handle<Type>| {
            own.is_some_and(|own| {
                own == ty || self.words(own).is_some_and(|words| Some(words) == self.words(ty))
            })
        };
        let passing = match (&functions[step].arguments[..], own) {
            ([], None) => Some(Passing::Nothing),
            ([state], Some(_)) => match types[state.ty].inner {
                TypeInner::Pointer { base, space: AddressSpace::Function } if is_own(base) => {
                    Some(Passing::Local)
                }
                TypeInner::Pointer { base, .. } if is_own(base) => Some(Passing::Private),
                _ => functions[step]
                    .result
                    .as_ref()
                    .filter(|next| is_own(state.ty) && is_own(next.ty))
                    .map(|_| Passing::Value),
            },
            _ => None,
        };
        let passing =
            passing.ok_or_else(|| self.wrong(step, "must take a pointer to what `init` returns"))?;

        let state: Vec<_> = own
            .map(|own| (glue::OWN.to_owned(), own))
            .into_iter()
            .chain(self.changed_by(&[init, step]))
            .collect();
        let mut words = Vec::new();
        let fits =
            state.iter().all(|(name, ty)| glue::list_words(types, *ty, name, &mut words, MOST_STATE_WORDS));
        if !fits || words.is_empty() {
            return Err(self.wrong(
                init,
                &format!("must set a state of 1 to {MOST_STATE_WORDS} words, without matrices"),
            ));
        }
        let program = self.program(step, &glue::call_step(&functions[step].name, passing))?;
        Ok(Program {
            text: program.text + &glue::start(own.map(|own| glue::type_name(types, own))),
            transfer: Some(glue::transfer(&words)),
            state: state.into_iter().map(|(name, _)| name).collect(),
            state_words: words.len() as u32,
            ..program
        })
    }
}

/// `looping` tells that of the functions that it may call.
fn has_loop(block: &[Statement], looping: &[bool]) -> bool {
    block.iter().any(|statement| match statement {
        Statement::Loop { .. } => true,
        Statement::Call { function, .. } => looping[function.index()],
        Statement::Block(block) => has_loop(block, looping),
        Statement::If { accept, reject, .. } => has_loop(accept, looping) || has_loop(reject, looping),
        Statement::Switch { cases, .. } => cases.iter().any(|case| has_loop(&case.body, looping)),
        _ => false,
    })
}
