//! How floats become outputs.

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
    let cases: [(&str, u128, Expected); 8] = [
        ("f32(u >> 8) / 16777216", 1 << 24, |u| u >> 8),
        ("bitcast<f32>((u >> 9) | 0x3F800000) - 1", 1 << 23, |u| u >> 9),
        ("f32(u) / 4294967296", 1 << 23, |u| (u as f32 as u64 >> 9) as u32 % (1 << 23)),
        ("f32(u >> 16) / 65536", 1 << 16, |u| u >> 16),
        ("f32(u >> 24) / 255", 256, |u| u >> 24),
        ("f32(u % 1000) / 1000", 1000, |u| u % 1000),
        ("f32(u >> 16) / 32768 - 1", 1 << 16, |u| u >> 16),
        ("f32(u >> 16) / 65536 - 0.5", 1 << 16, |u| u >> 16),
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
