//! Writes the WGSL between a user's functions and the kernels of `shaders/source/shader/`.

use wgpu::naga::{ArraySize, Handle, Scalar, ScalarKind, Type, TypeInner, UniqueArena};

use super::names::PREFIX;

/// The variable that holds what `init` returns.
pub(super) const OWN: &str = "own_state";

/// How `step` is given its state.
#[derive(Clone, Copy)]
pub(super) enum Passing {
    /// It is in private variables.
    Nothing,
    /// By a pointer to that address space.
    Local,
    Private,
    /// It returns the next one, which is also the output.
    Value,
}

/// One word of a state: the WGSL that reads it as a u32, and that which sets it from `word`.
pub(super) struct StateWord {
    get: String,
    set: String,
}

pub(super) fn name(declared: &Option<String>) -> String {
    format!("{PREFIX}{}", declared.as_deref().unwrap_or_default())
}

fn scalar_name(Scalar { kind, width }: Scalar) -> String {
    match kind {
        ScalarKind::Bool => "bool".to_owned(),
        ScalarKind::Sint => format!("i{}", 8 * width),
        ScalarKind::Float => format!("f{}", 8 * width),
        _ => format!("u{}", 8 * width),
    }
}

fn word_name(kind: ScalarKind, count: u32) -> String {
    let scalar = scalar_name(Scalar { kind, width: 4 });
    if count == 1 { scalar } else { format!("vec{count}<{scalar}>") }
}

/// Of a type that [`list_words`] accepts.
pub(super) fn type_name(types: &UniqueArena<Type>, ty: Handle<Type>) -> String {
    match types[ty].inner {
        TypeInner::Scalar(scalar) => scalar_name(scalar),
        TypeInner::Vector { size, scalar } => format!("vec{}<{}>", size as u32, scalar_name(scalar)),
        TypeInner::Array { base, size: ArraySize::Constant(size), .. } => {
            format!("array<{}, {size}>", type_name(types, base))
        }
        _ => name(&types[ty].name),
    }
}

/// Adds the words of `path` to `words`. Returns whether it is made of numbers, and `most` words suffice.
pub(super) fn list_words(
    types: &UniqueArena<Type>,
    ty: Handle<Type>,
    path: &str,
    words: &mut Vec<StateWord>,
    most: usize,
) -> bool {
    let mut of_scalar = |path: String, scalar: Scalar| {
        let name = scalar_name(scalar);
        let mut add =
            |get: String, set: String| words.push(StateWord { get, set: format!("{path} = {set};") });
        match scalar.width {
            1 => add(format!("u32({path})"), "word != 0".to_owned()),
            4 => add(format!("bitcast<u32>({path})"), format!("bitcast<{name}>(word)")),
            _ => {
                add(format!("u32({path})"), format!("{name}(word)"));
                add(format!("u32({path} >> 32)"), format!("{path} | ({name}(word) << 32)"));
            }
        }
        words.len() <= most
    };
    match types[ty].inner {
        TypeInner::Scalar(scalar) => of_scalar(path.to_owned(), scalar),
        TypeInner::Vector { size, scalar } => {
            (0..size as u32).all(|index| of_scalar(format!("{path}[{index}]"), scalar))
        }
        TypeInner::Array { base, size: ArraySize::Constant(size), .. } => {
            (0..size.get()).all(|index| list_words(types, base, &format!("{path}[{index}]"), words, most))
        }
        TypeInner::Struct { ref members, .. } => members.iter().all(|member| {
            list_words(
                types,
                member.ty,
                &format!("{path}.{}", member.name.as_deref().unwrap_or_default()),
                words,
                most,
            )
        }),
        _ => false,
    }
}

/// The counter's words go to the arguments in order.
pub(super) fn call_hash(hash: &Option<String>, arguments: &[(ScalarKind, u32)]) -> String {
    let mut components = "xyzw";
    let argument = |&(kind, count): &(ScalarKind, u32)| {
        let (these, rest) = components.split_at(count as usize);
        components = rest;
        format!("{}(counter.{these})", word_name(kind, count))
    };
    format!("let result = {}({});", name(hash), arguments.iter().map(argument).collect::<Vec<_>>().join(", "))
}

pub(super) fn call_step(step: &Option<String>, passing: Passing) -> String {
    let step = name(step);
    match passing {
        Passing::Nothing => format!("let result = {step}();"),
        Passing::Local => format!("var local = {OWN}; let result = {step}(&local); {OWN} = local;"),
        Passing::Private => format!("let result = {step}(&{OWN});"),
        Passing::Value => format!("{OWN} = {step}({OWN}); let result = {OWN};"),
    }
}

/// A real that was rounded up to 1 counts as 0, with which it shares a rounding interval.
pub(super) fn advance(statements: &str, kind: ScalarKind, count: u32) -> String {
    let (words, reals) = (word_name(ScalarKind::Uint, count), word_name(ScalarKind::Float, count));
    let convert = match kind {
        // Compilers may assume that there is no NaN, so the bits are compared. Those of -0 are 2^31.
        ScalarKind::Float => format!(
            "let bits = bitcast<{words}>(result);
            strays += u32(any((bits > {words}(0x3F800000)) & (bits != {words}(0x80000000))));
            let words = {words}(result * {reals}(16777216)) & {words}(0xFFFFFF);"
        ),
        _ => format!("let words = {words}(result);"),
    };
    let padding = ", 0".repeat(4 - count as usize);
    format!(
        "var<private> strays: u32;
        fn advance() -> vec4<u32> {{
            {statements}
            {convert}
            return vec4<u32>(words{padding});
        }}\n"
    )
}

/// `own` is the type that `init` returns, if any.
pub(super) fn start(own: Option<String>) -> String {
    match own {
        Some(own) => {
            format!("var<private> {OWN}: {own};\nfn start(seed: u32) {{ {OWN} = {PREFIX}init(seed); }}\n")
        }
        None => format!("fn start(seed: u32) {{ {PREFIX}init(seed); }}\n"),
    }
}

pub(super) fn transfer(words: &[StateWord]) -> String {
    let (mut load, mut save) = (String::new(), String::new());
    for (index, StateWord { get, set }) in words.iter().enumerate() {
        load += &format!("word = states[at + {index}]; {set}\n");
        save += &format!("states[at + {index}] = {get};\n");
    }
    format!("fn load_state(at: u32) {{\nvar word: u32;\n{load}}}\nfn save_state(at: u32) {{\n{save}}}\n")
}
