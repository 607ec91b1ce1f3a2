//! Taking a function out of a file.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::super::extract::ShaderFile;
use super::*;

/// In each, `hash` triples its argument and adds 7.
const CLUTTERED: [&str; 5] = [
    "#define_import_path demo::dice
    #import demo::{palette,
        lights}
    #storage pixels array<uint>
    #define TRIPLE(x) (3u * (x))
    #ifdef SHADOWS
    const OFFSET = 1u;
    #elif defined(TRIPLE) && 2 * 3 > 5
    const OFFSET = 7u;
    #else
    const OFFSET = 2u;
    #endif
    fn hash(x: uint) -> uint { return TRIPLE(uint2(x).y) + OFFSET; }",
    "enable f16;
    @group(0) @binding(0) var<storage, read_write> x: array<u32>;
    fn broken(a: Unknown -> { if a { return 1 +; }
    override SCALE = 3u;
    fn hash(x: u32) -> u32 { let broken = 7u; return SCALE * x + broken; }
    @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) i: u32) { x[i] = hash(i); }",
    "import engine::lights::{Light, shade};
    struct Settings { @if(WIDE) pad: array<Unknown, 4>, @if(!WIDE) offset: u32 }
    @group(0) @binding(1) var<uniform> settings: Settings;
    @if(FAST) const FACTOR = 1u;
    @else const FACTOR = 3u;
    fn lit(light: Light) -> f32 { return engine::maths::dim(shade(light)); }
    fn hash(x: u32) -> u32 { return FACTOR * x + settings.offset + time.frame + 7; }",
    "#version 300 es
    precision highp float;
    uniform sampler2D iChannel0; out vec4 colour;
    #define JOIN(a, b) a ## b
    const uint FACTOR = 3u, OFFSET = JOIN(7, u);
    uint tripled(uint x);
    highp uint hash(const in uint x) { return tripled(x) + OFFSET + uint(iFrame); }
    uint tripled(uint x) { return FACTOR * x; }
    void mainImage(out vec4 c, in vec2 p) { c = texture(iChannel0, p / iResolution.xy) + unknown(; }",
    "layout(set = 0, binding = 0) uniform Block { uint offset; } block;
    layout(std430, binding = 1) buffer Data { uint words[]; };
    struct Pair { uint a, b; };
    uint hash(uint x) { Pair p = Pair(x, 7u); for (int i = 0; i < 3; i++) p.b += p.a; return p.b + block.offset; }
    void main() { words[0] = hash(1u); }",
];

fn tripled(n: u64) -> u32 {
    3 * n as u32 + 7
}

#[test]
fn whatever_the_function_does_not_use_is_ignored() {
    for text in CLUTTERED {
        assert_makes(&open_with(text, &ShaderOptions::default()), tripled);
    }
}

/// The first file is the shader.
fn open_among(files: &[(&str, &str)]) -> Result<Source> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, text)).unwrap();
    }
    let name = folder.path().join(files[0].0);
    try_open(name.to_str().unwrap(), files[0].1, &ShaderOptions::default(), &Start::Default, None)
}

#[test]
fn includes_are_followed_and_cited() {
    let main =
        ("noise/main.glsl", "#include \"../math/triple.glsl\"\nuint hash(uint x) { return triple(x) + 7u; }");
    let included = "#include \"../noise/main.glsl\"\nuint triple(uint x) { return 3u * x; }";
    assert_makes(&open_among(&[main, ("math/triple.glsl", included)]).unwrap(), tripled);
    let error = |files: &[(&str, &str)]| open_among(files).err().unwrap().to_string();
    assert!(
        error(&[main, ("math/triple.glsl", &included.replace("* x", "* y"))]).contains("triple.glsl:2:35")
    );
    assert!(error(&[main]).contains("It may come from ../math/triple.glsl"));
}

#[test]
fn an_imported_function_keeps_its_own_helpers() {
    let files = [
        (
            "assets/main.wesl",
            "import engine::random::{self_made::triple as thrice, offsets};
            const FACTOR = 0u;
            fn hash(x: u32) -> u32 { return thrice(x) + offsets::SEVEN + FACTOR; }",
        ),
        (
            "crates/engine/src/random/self_made.wesl",
            "const FACTOR = 3u; struct Held { FACTOR: u32 } fn triple(x: u32) -> u32 { return Held(FACTOR).FACTOR * x; }",
        ),
        ("crates/engine/src/random/offsets.wesl", "const SEVEN = 4 + package::random::self_made::FACTOR;"),
    ];
    assert_makes(&open_among(&files).unwrap(), tripled);
}

#[test]
fn errors_cite_the_line_of_the_file() {
    for (name, text, message) in [
        ("my.wgsl", "\n\nfn hash(x: u32) -> u32 { return y; }", "my.wgsl:3:33"),
        ("my.wgsl", "\nfn hash(x: u32) -> u32 {\n  return x\n}", "my.wgsl:4:1"),
        ("my.wgsl", "fn hash(x: u32) -> u32 {\n  return x * 1.5f;\n}", "my.wgsl:2:"),
        (
            "my.wgsl",
            "#define M(a) a + y\n#if 0\n#endif\nfn hash(x: u32) -> u32 { return M(x); }",
            "my.wgsl:4:33",
        ),
        (
            "my.wgsl",
            "\n@group(0) @binding(0) var<storage> u: u32;\nfn hash(x: u32) -> u32 { return u; }",
            "my.wgsl:2: `hash` uses `u`, but a generator has no buffers",
        ),
        ("my.glsl", "float unused;\n\nuint hash(uint x) { return y; }", "my.glsl:3:28"),
    ] {
        assert_refused(name, text, message);
    }
}

#[test]
fn other_languages_are_named() {
    for (name, text, language) in [
        ("my.hlsl", "uint hash(uint x) { return x; }", "is HLSL"),
        ("my.txt", "float hash(float2 p) { return frac(p.x); }", "is HLSL"),
        ("my.h", "__device__ unsigned hash(uint2 p) { return p.x; }", "is CUDA"),
        ("my.h", "#include <metal_stdlib>\nuint hash(uint2 p) { return p.x; }", "is Metal"),
    ] {
        assert_refused(name, text, language);
    }
}

#[test]
fn a_shader_that_never_ends_or_is_too_large_is_refused() {
    let returning = |expression: &str| format!("\nfn hash(x: u32) -> u32 {{ return {expression}; }}");
    let doubling = |line: fn(u32) -> String| (1..40).map(line).collect::<String>();
    let calls = doubling(|n| format!("fn f{n}(x: u32) -> u32 {{ return f{0}(f{0}(x)); }}\n", n - 1));
    let macros = doubling(|n| format!("#define M{n} M{0} M{0}\n", n - 1));
    for (text, message) in [
        ("fn hash(x: u32) -> u32 { var y = x | 1; while y != 0 { y += 2; } return y; }", "loops more than"),
        ("fn hash(x: u32) -> u32 { return hash(x); }", "recursive"),
        (&returning(&format!("x{}", "+x".repeat(60_000))), "my.wgsl:2:546: an expression is past"),
        (&returning(&format!("{}x{}", "(".repeat(9000), ")".repeat(9000))), "brackets nest past"),
        (
            &format!("fn f0(x: u32) -> u32 {{ return x; }} {calls}{}", returning("f39(x)")),
            "with its calls inlined",
        ),
        (&(macros + &returning("M39")), "macros expand past"),
        (&format!("var<private> big: array<u32, 1000000>;{}", returning("big[x]")), "limit of 256 KiB"),
        (&(" ".repeat(1 << 22) + &returning("x")), "limit of 4 MiB"),
    ] {
        assert_refused("my.wgsl", text, message);
    }
}

#[test]
fn a_loop_that_only_a_later_call_never_leaves_is_cut_short() {
    let text = "fn hash(x: u32) -> u32 { var y = 0.0; while x == 100000 && y < 1 { y *= 2; } return x; }";
    let source = open(text, Start::Default, None);
    tuned(&source, 100_000, 1);
    let error = source.valid_prefix_len(100_001).unwrap_err().to_string();
    assert!(error.contains("loops more than"), "{error}");
}

/// Mutates the files above and the examples. `GPUTEST_FUZZ=N` makes N files, and not 3000.
#[test]
fn no_damaged_file_makes_the_extractor_panic() {
    let pieces = "{ } ( ) [ ] < > ; , = :: # ## @ \\\n \n /* */ // \" é fn struct const var import as uniform layout \
        #if #else #endif #define #include defined @if 1e 0x . hash x";
    let pieces: Vec<&str> = pieces.split(' ').collect();
    let seeds = [&CLUTTERED[..], &[GOOD_HASH, STEPS, MEDLEY]].concat();
    let files = std::env::var("GPUTEST_FUZZ").map_or(3000, |count| count.parse().unwrap());
    let mut compiled = 0;
    for case in 0..files {
        let mut rng = ChaCha8Rng::seed_from_u64(case);
        let is_boundary = |letter: char| !letter.is_alphanumeric();
        let mut parts: Vec<&str> = seeds[case as usize % seeds.len()].split_inclusive(is_boundary).collect();
        for _ in 0..rng.random_range(1..6) {
            let [at, other] = [(); 2].map(|()| rng.random_range(0..parts.len()));
            match rng.random_range(0..8) {
                0 => parts.truncate(at + 1),
                1 => parts.swap(at, other),
                2 => parts.insert(at, parts[other]),
                3 | 4 => parts[at] = "",
                _ => parts.insert(at, pieces[rng.random_range(0..pieces.len())]),
            }
        }
        let text = parts.concat();
        let extract = || {
            let Ok(file) = ShaderFile::new(Path::new("my.shader"), text.clone(), [8, 8]) else {
                return false;
            };
            let compiles = |function| {
                (file.signature(function), file.overload(function), file.unit(&[function])).2.is_ok()
            };
            file.functions().into_iter().map(compiles).filter(|&compiles| compiles).count() > 0
        };
        compiled +=
            u64::from(std::panic::catch_unwind(extract).unwrap_or_else(|_| panic!("case {case}:\n{text}")));
    }
    assert!((files / 4..files).contains(&compiled), "{compiled} of {files} compile");
}
