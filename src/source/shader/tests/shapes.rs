//! The forms that a function may have, and which function of a file is chosen.

use super::*;

/// Call `k` of seed `s` gives `s + 3 k`, in the first 4096 outputs of each seed from 1 on.
fn counts_in_threes(n: u64) -> u32 {
    (1 + n / 4096 + 3 * (1 + n % 4096)) as u32
}

#[test]
fn a_step_needs_no_init_however_it_keeps_its_state() {
    for text in [
        "fn draw(s: ptr<function, u32>) -> u32 { *s += 3; return *s; }",
        "fn draw(s: ptr<private, u32>) { *s += 3; }",
        "var<private> s = 5u; fn draw() -> u32 { s += 3; return s; }",
        "struct Drawn { value: u32, state: u32 } fn draw(s: u32) -> Drawn { return Drawn(s + 3, s + 3); }",
        "struct Rng { s: u32 } struct Drawn { rng: Rng, bits: u32 }
         fn draw(r: Rng) -> Drawn { return Drawn(Rng(r.s + 3), r.s + 3); }",
        "uint draw(inout uint s) { s += 3u; return s; }",
        "uint s; uint draw() { s += 3u; return s; }",
    ] {
        assert_makes(&open_with(text, &ShaderOptions::default()), counts_in_threes);
    }
}

#[test]
fn a_step_finds_its_init_by_name_and_may_return_a_vector() {
    let text = "var<private> s: u32; fn setup_rng(seed: u32) { s = 100 * seed; }
        fn rand2() -> vec2u { s += 2; return vec2(s - 1, s); }";
    assert_makes(&open(text, Start::Default, None), |n| (100 * (1 + n / 4096) + 1 + n % 4096) as u32);
}

#[test]
fn a_number_in_the_request_fixes_an_argument() {
    let text = "fn draw(by: u32, s: ptr<function, u32>) -> u32 { *s += by; return *s; }";
    assert_refused("my.wgsl", text, "also takes `by`; name it with --function");
    assert_makes(&open_with(text, &named("draw(3, _)")), counts_in_threes);
}

#[test]
fn settings_are_held_and_the_repeat_command_says_at_what() {
    let request =
        |text: &str, options| open_with(text, &options).shader_facts().unwrap().options.function.clone();
    for (text, function, held) in [
        ("fn draw(n: u32, s: ptr<function, u32>) -> u32 { *s += 3; return *s % n; }", "draw", "draw(1024,_)"),
        (
            "fn roll(seed: u32, minValue: u32, maxValue: u32) -> u32 { return seed; }",
            "roll",
            "roll(_,0,1024)",
        ),
        ("fn mixed(lo: u32, hi: u32) -> u32 { return lo ^ hi; }", "mixed", "mixed"),
        ("fn mixed(hi: u32, lo: u32) -> u32 { return lo ^ hi; }", "mixed", "mixed"),
        ("fn roll(seed: u32, limit: u32) -> u32 { return seed; }", "roll(_, _)", "roll(_, _)"),
        (
            "uint roll(uvec2 p) { return p.x; } uint roll(uvec2 p, uint tileLength) { return p.x % tileLength; }",
            "roll(uvec2,uint)",
            "roll(uvec2,65536)",
        ),
    ] {
        assert_eq!(request(text, named(function)).unwrap(), held);
        assert_eq!(request(text, named(held)).unwrap(), held);
    }
    // A dump of the obvious function counts in all its arguments, as it always has.
    let obvious = "fn hash(x: u32, limit: u32) -> u32 { return x + limit; }";
    assert_eq!(request(obvious, ShaderOptions::default()), None);
    assert_eq!(request(obvious, in_battery()).unwrap(), "hash(_,1024)");
}

#[test]
fn overloads_are_told_apart_by_their_types() {
    let text = "uint hash(uint x) { return x + 1u; } uint hash(uvec2 p) { return hash(p.x) + 1u; }";
    for (function, offset) in [("hash(uint)", 1), ("hash(uvec2)", 2), ("hash", 2)] {
        assert_makes(&open_with(text, &named(function)), |n| n as u32 + offset);
    }
}

#[test]
fn the_obvious_function_is_chosen() {
    let helper = "fn pcg(x: u32) -> u32 { return x * 3; } fn area(r: f32) -> f32 { return r * r; }";
    let step = "fn rand_u(s: ptr<function, u32>) -> u32 { *s = pcg(*s); return *s; }";
    for (more, chosen) in [
        ("", "pcg"),
        ("fn pixel_hash(p: vec2u) -> u32 { return pcg(p.x + pcg(p.y)); }", "pixel_hash"),
        (&format!("{step} fn rand_odd(s: ptr<function, u32>) -> u32 {{ return rand_u(s) | 1; }}"), "rand_u"),
        ("fn hash(x: u32) -> u32 { return x; } fn random(x: u32) -> u32 { return hash(x); }", "hash"),
    ] {
        let source = open(&format!("{helper} {more}"), Start::Default, None);
        assert_eq!(source.shader_facts().unwrap().label, chosen);
    }
    let rivals = format!("{helper} fn wang_hash(x: u32) -> u32 {{ return x; }}");
    assert_refused(
        "my.wgsl",
        &rivals,
        "has several functions that could be tested; choose one of these with --function",
    );
}

#[test]
fn a_function_of_another_form_is_refused_at_its_line() {
    for (text, message) in [
        ("\nfn hash(m: mat2x2f) -> u32 { return 1; }", "my.wgsl:2: `hash` takes `m`, which is no number"),
        ("\nfn hash(x: u32) -> bool { return x > 1; }", "my.wgsl:2: `hash` must return an integer"),
        (
            "fn init(s: u32) -> u32 { return s; }\nfn step() -> u32 { return 1; }",
            "my.wgsl:2: `step` must take a pointer",
        ),
        ("fn a() {} fn b() {}", "`b` must return"),
        ("const a = 1;", "has no function to test"),
    ] {
        assert_refused("my.wgsl", text, message);
    }
}
