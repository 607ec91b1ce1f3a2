//! How floats and bounded integers become outputs.

use super::*;

/// A bijection of 32 bits, and the same in Rust.
const MIX: &str =
    "fn mix32(x: u32) -> u32 { let y = (x + 1) * 0x9E3779B9; return (y ^ (y >> 15)) * 0x85EBCA6B; }";

fn mixed(n: u64) -> u32 {
    let y = (n as u32 + 1).wrapping_mul(0x9E37_79B9);
    (y ^ y >> 15).wrapping_mul(0x85EB_CA6B)
}

fn converting(expression: &str) -> String {
    format!("{MIX} fn hash(x: u32) -> f32 {{ let u = mix32(x); return {expression}; }}")
}

#[test]
fn reals_come_from_the_adapter() {
    let Some(gpu) = gpus().pop() else { return };
    let source = open("fn noise(x: f32) -> f32 { return fract(x / 1024); }", Start::Default, None);
    assert!(
        matches!(source.provenance(), Some(Provenance::Adapter(adapter, _)) if adapter.name == gpu.info.name)
    );
    assert_makes(&source, |n| (n as u32 % 1024) << 14);
}

#[test]
fn a_float_counts_for_the_bits_that_it_has() {
    type Expected = fn(u32) -> u32;
    let cases: [(&str, u128, Expected); 15] = [
        ("f32(u >> 8) / 16777216", 1 << 24, |u| u >> 8),
        ("bitcast<f32>((u >> 9) | 0x3F800000) - 1", 1 << 23, |u| u >> 9),
        ("f32(u) / 4294967296", 1 << 23, |u| (u as f32 as u64 >> 9) as u32 % (1 << 23)),
        ("f32(u >> 16) / 65536", 1 << 16, |u| u >> 16),
        ("f32(u >> 24) / 255", 256, |u| u >> 24),
        ("f32(u % 1000) / 1000", 1000, |u| u % 1000),
        ("f32(u >> 16) / 32768 - 1", 1 << 16, |u| u >> 16),
        ("f32(u >> 16) / 65536 - 0.5", 1 << 16, |u| u >> 16),
        ("f32(u >> 8) / 8388608 - 1", 1 << 24, |u| u >> 8),
        ("f32(u) / 2147483648 - 1", 1 << 23, |u| {
            (((u as f32 / 2_147_483_648.0 - 1.0) * 0.5 + 0.5) * 8_388_608.0) as u32 % (1 << 23)
        }),
        ("(f32(u >> 16) + 0.5) / 65536", 1 << 16, |u| u >> 16),
        ("(f32(u % 100) + 0.5) / 100", 100, |u| u % 100),
        ("f32(u % 289) / 289", 289, |u| u % 289),
        ("f32(u % 289 + 1) / 289", 289, |u| (u % 289 + 1) % 289),
        ("f32(u % 2001) / 1000 - 1", 2001, |u| u % 2001),
    ];
    for (expression, values, expected) in cases {
        let source = open_with(&converting(expression), &in_battery());
        assert_eq!(source.output.range.largest + 1, values, "{expression}");
        assert_makes(&source, |n| expected(mixed(n)));
    }
}

#[test]
fn a_dump_keeps_24_bits_of_every_float() {
    let source = open(&converting("bitcast<f32>((u >> 9) | 0x3F800000) - 1"), Start::Default, None);
    assert_makes(&source, |n| mixed(n) >> 9 << 1);
}

#[test]
fn a_float_of_1_is_a_hazard_and_one_beyond_it_an_error_with_its_arguments() {
    let text = "fn hash(p: vec2u) -> f32 { return f32(p.x + 1024 * p.y) / 40000; }";
    let options = ShaderOptions { screen: Some(Screen::USUAL), ..ShaderOptions::default() };
    let stray = open_with(text, &options);
    tuned(&stray, 0, 50_000);
    let error = stray.valid_prefix_len(50_000).unwrap_err().to_string();
    assert!(error.contains("hash((65, 39)) returns 1.00002") && error.contains("outside [0, 1]"), "{error}");

    let capped = text.replace("f32(p.x + 1024 * p.y) / 40000", "saturate(f32(p.x + 1024 * p.y) / 32768)");
    let on_host = open_with(&capped, &options);
    assert_eq!(on_host.remark_on_end(), None);
    tuned(&on_host, 0, 50_000);
    assert!(on_host.remark_on_end().unwrap().starts_with("hash((0, 32)) returns exactly 1.0, a hazard"));
    if let Some(gpu) = gpus().pop() {
        let source = open_with(&capped, &options);
        on_device(&gpu, &source, None, &[(30_720, 5000)]);
        assert_eq!(source.remark_on_end(), on_host.remark_on_end());
    }
}

#[test]
fn points_within_a_sphere_are_refused_and_those_of_a_cube_are_not() {
    let text = format!(
        "{MIX} fn cube(x: u32) -> vec3f {{ return vec3f(vec3(mix32(x), mix32(~x), mix32(mix32(x)))) / 2147483648 - 1; }}
        fn ball(x: u32) -> vec3f {{ return cube(x) / max(1, sqrt(dot(cube(x), cube(x)))); }}"
    );
    let opened = |name: &str| {
        let options = ShaderOptions { function: Some(name.to_owned()), ..in_battery() };
        try_open("my.wgsl", &text, &options, &Start::Default, None).map(drop)
    };
    assert!(opened("cube").is_ok());
    assert!(opened("ball").unwrap_err().to_string().contains("points on or within a circle or a sphere"));
}

#[test]
fn an_integer_below_a_given_bound_has_that_range() {
    let text = format!(
        "{MIX} fn below(x: u32, max_value: u32) -> u32 {{ return mix32(x) % max_value; }}
        fn up_to(x: u32, limit: u32) -> u32 {{ return mix32(x) % (limit + 1); }}
        fn late(x: u32, limit: u32) -> u32 {{ return select(below(x, limit), limit, x == 20000); }}"
    );
    let opened =
        |name: &str| open_with(&text, &ShaderOptions { function: Some(name.to_owned()), ..in_battery() });
    for (function, values) in [("below", 1024), ("below(_, 6)", 6), ("up_to(_, 6)", 7)] {
        assert_eq!(opened(function).output.range.largest + 1, u128::from(values), "{function}");
        assert_makes(&opened(function), |n| mixed(n) % values);
    }
    let late = opened("late(_, 6)");
    tuned(&late, 0, 30_000);
    let error = late.valid_prefix_len(30_000).unwrap_err().to_string();
    assert!(error.contains("late(20000) returns 6, which is outside the range 0..5"), "{error}");
}

#[test]
fn masked_top_bits_stay_in_the_outputs_and_are_pointed_out() {
    let source =
        open_with(&format!("{MIX} fn hash(x: u32) -> u32 {{ return mix32(x) >> 8; }}"), &in_battery());
    assert_eq!(source.output.range.largest, u128::from(u32::MAX));
    assert!(source.remarks.concat().contains("--modify bits=0..23"), "{:?}", source.remarks);
}
